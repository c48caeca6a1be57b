import type { EntryStat } from "../storage/file-stat.ts";
import { Attribute } from "../wire/attributes.ts";
import type { Writer } from "../wire/writer.ts";

export function writeTimes(writer: Writer, stat: EntryStat): Writer {
  return writer.u64(stat.creationTime).u64(stat.lastAccessTime).u64(stat.lastWriteTime).u64(stat.changeTime);
}

/** FileNetworkOpenInformation without its padding, which is also how CREATE and CLOSE describe a file. */
export function writeTimesAndSizes(writer: Writer, stat: EntryStat): Writer {
  return writeTimes(writer, stat)
    .u64(stat.allocationSize)
    .u64(stat.size)
    .u32(stat.attributes || Attribute.NORMAL);
}
