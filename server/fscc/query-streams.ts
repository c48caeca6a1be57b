import type { Ofile } from "../core/model/ofile.ts";
import { withoutBlankMacStreams } from "../core/operations/apple/index.ts";
import { listStreams } from "../core/operations/metadata.ts";
import type { StreamEntry } from "../storage/named-streams.ts";
import type { Writer } from "../wire/writer.ts";
import { encodeChain } from "./chain.ts";
import { type Output, partial, requireRoom, whole } from "./output.ts";

const LEAST_ROOM = 32;

/** FileStreamInformation (MS-FSCC 2.4.47). */
export async function queryStreams(ofile: Ofile, maxOutput: number): Promise<Output> {
  requireRoom(maxOutput, LEAST_ROOM);
  const streams = await withoutBlankMacStreams(ofile, await listStreams(ofile));
  const { bytes, count } = encodeChain(streams, 8, writeStream, maxOutput);
  return count < streams.length ? partial(bytes) : whole(bytes);
}

function writeStream(writer: Writer, { name, size, allocationSize }: StreamEntry): void {
  const fullName = `:${name}:$DATA`;
  writer
    .u32(fullName.length * 2)
    .u64(size)
    .u64(allocationSize)
    .utf16(fullName);
}
