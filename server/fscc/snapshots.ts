import type { Ofile } from "../core/model/ofile.ts";
import type { PreviousVersions } from "../core/services/previous-versions.ts";
import { snapshotToken } from "../names/index.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import { type Output, whole } from "./output.ts";

const HEADER_SIZE = 12;
const SHORTEST_REPLY = 16;

/** FSCTL_SRV_ENUMERATE_SNAPSHOTS (MS-SMB2 3.3.5.15.1). A client first asks with no room, to learn how much it needs. */
export async function enumerateSnapshots(
  versions: PreviousVersions,
  { share }: Ofile,
  maxOutput: number,
): Promise<Output> {
  if (!share.config.previousVersions) throw new SmbError(Status.INVALID_DEVICE_REQUEST);
  if (maxOutput < SHORTEST_REPLY) throw new SmbError(Status.INVALID_PARAMETER);
  const times = await versions.times(share);
  const list = Buffer.from(`${times.map((time) => `${snapshotToken(time)}\0`).join("") || "\0"}\0`, "utf16le");
  const fits = HEADER_SIZE + list.length <= maxOutput;
  const reply = new Writer()
    .u32(times.length)
    .u32(fits ? times.length : 0)
    .u32(list.length);
  return whole((fits ? reply.bytes(list) : reply.zeros(SHORTEST_REPLY - HEADER_SIZE)).finish());
}
