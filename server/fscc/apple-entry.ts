import type { MacInfo } from "../core/operations/apple/index.ts";
import type { EntryStat } from "../storage/file-stat.ts";
import type { Writer } from "../wire/writer.ts";

/** Offsets in the 32 bytes of Finder info. */
const Finder = { TYPE_AND_CREATOR: 0, FLAGS: 8, DATE_ADDED: 20, EXTENDED_FLAGS: 24 } as const;
/** The client then takes the permissions from the maximal access. */
const NO_UNIX_MODE = 0;

/** What Apple puts in place of EaSize, the short name and the reserved fields of FileIdBothDirectoryInformation. */
export function writeAppleFields(writer: Writer, mac: MacInfo, stat: Pick<EntryStat, "kind">): void {
  const finder = (offset: number, length: number): Writer =>
    writer.bytes(mac.finderInfo.subarray(offset, offset + length));
  writer.u32(mac.maximalAccess).u16(0).u64(mac.resourceForkSize);
  if (stat.kind === "directory") writer.zeros(8);
  else finder(Finder.TYPE_AND_CREATOR, 8);
  finder(Finder.FLAGS, 2);
  finder(Finder.EXTENDED_FLAGS, 2);
  finder(Finder.DATE_ADDED, 4).u16(NO_UNIX_MODE);
}
