/** A Mac keeps Finder info and the resource fork in two named streams, which are stored like any other. */
import type { Soon } from "../../../async/soon.ts";
import { fold } from "../../../names/index.ts";
import { Access, WRITE_ACCESS } from "../../../security/access-mask.ts";
import type { DiskFile } from "../../../storage/disk-file.ts";
import type { EntryStat } from "../../../storage/file-stat.ts";
import type { StreamEntry } from "../../../storage/named-streams.ts";
import { Attribute } from "../../../wire/attributes.ts";
import { SmbError } from "../../../wire/status.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { Share } from "../../model/share.ts";
import type { User } from "../../model/user.ts";
import { isMac } from "./context.ts";

export interface MacInfo {
  finderInfo: Buffer;
  resourceForkSize: number;
  maximalAccess: number;
}

const AFP_INFO = "AFP_AfpInfo";
const AFP_RESOURCE = "AFP_Resource";
const AFP_SIGNATURE = "AFP\0";
const FINDER_INFO_OFFSET = 16;
const NO_FINDER_INFO = Buffer.alloc(32);

/** What a listing tells a Mac of one entry. Only a file that has streams costs a trip to the disk. */
export function macInfo(share: Share, user: User, path: string, stat: EntryStat): Soon<MacInfo> {
  const locked = stat.kind !== "directory" && stat.attributes & Attribute.READONLY;
  const maximalAccess = share.allowedAccess(user, stat) & ~(locked ? WRITE_ACCESS : 0);
  const plain = { finderInfo: NO_FINDER_INFO, resourceForkSize: 0, maximalAccess };
  if (!stat.hasStreams || !(maximalAccess & Access.READ_DATA)) return plain;
  return readMacStreams(share, path).then(
    (found) => ({ ...plain, ...found }),
    (error: unknown) => {
      // A file that has just gone, or whose streams cannot be read, is no reason to fail the whole listing.
      if (error instanceof SmbError) return plain;
      throw error;
    },
  );
}

/** A Mac removes either stream by blanking it, and expects it to be gone from then on. */
export async function withoutBlankMacStreams(ofile: Ofile, streams: StreamEntry[]): Promise<StreamEntry[]> {
  if (!isMac(ofile.session)) return streams;
  const [info, resource] = [find(streams, AFP_INFO), find(streams, AFP_RESOURCE)];
  const blankInfo = (await readFinderInfo(ofile.file, info)).equals(NO_FINDER_INFO);
  return streams.filter((stream) => !(stream === info && blankInfo) && !(stream === resource && stream.size === 0));
}

async function readMacStreams(share: Share, path: string): Promise<Partial<MacInfo>> {
  const file = (await share.volume.open(path, "none"))?.found?.file;
  if (!file) return {};
  try {
    const streams = await file.streams.list();
    return {
      finderInfo: await readFinderInfo(file, find(streams, AFP_INFO)),
      resourceForkSize: find(streams, AFP_RESOURCE)?.size ?? 0,
    };
  } finally {
    await file.close();
  }
}

function find(streams: StreamEntry[], name: string): StreamEntry | undefined {
  return streams.find((stream) => fold(stream.name) === fold(name));
}

async function readFinderInfo(file: DiskFile, stream: StreamEntry | undefined): Promise<Buffer> {
  if (!stream) return NO_FINDER_INFO;
  const bytes = Buffer.alloc(FINDER_INFO_OFFSET + NO_FINDER_INFO.length);
  await file.streams.content(() => stream.name).read(bytes, 0);
  return bytes.toString("latin1", 0, AFP_SIGNATURE.length) === AFP_SIGNATURE
    ? bytes.subarray(FINDER_INFO_OFFSET)
    : NO_FINDER_INFO;
}
