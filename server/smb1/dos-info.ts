/** A file as the commands from before NT describe it. */
import type { BasicChange } from "../core/operations/metadata.ts";
import type { Entry } from "../core/services/searches/entry.ts";
import { Attribute } from "../wire/attributes.ts";
import type { Reader } from "../wire/reader.ts";
import type { Writer } from "../wire/writer.ts";
import type { DosClock } from "./dos-clock.ts";

type Stat = Entry["stat"];

/** SMB_FILE_ATTRIBUTES (MS-CIFS 2.2.1.2.4). */
export function dosAttributes(attributes: number): number {
  return (
    attributes & (Attribute.READONLY | Attribute.HIDDEN | Attribute.SYSTEM | Attribute.DIRECTORY | Attribute.ARCHIVE)
  );
}

export function size32(size: number): number {
  return Math.min(size, 0xffffffff);
}

/** SMB_INFO_STANDARD (MS-CIFS 2.2.8.3.1). */
export function writeStandardInfo(writer: Writer, stat: Stat, clock: DosClock): Writer {
  for (const moment of [stat.creationTime, stat.lastAccessTime, stat.lastWriteTime]) {
    const { date, time } = clock.toDos(moment);
    writer.u16(date).u16(time);
  }
  return writer.u32(size32(stat.size)).u32(size32(stat.allocationSize)).u16(dosAttributes(stat.attributes));
}

export function readStandardTimes(reader: Reader, clock: DosClock): BasicChange {
  const next = (): bigint | undefined => clock.fromDos(reader.u16(), reader.u16());
  return { creationTime: next(), lastAccessTime: next(), lastWriteTime: next() };
}

/** The attributes, write time and size that QUERY_INFORMATION and the older opens reply with. */
export function writeCoreInfo(writer: Writer, stat: Stat, clock: DosClock): Writer {
  return writer.u16(dosAttributes(stat.attributes)).u32(clock.toUtime(stat.lastWriteTime)).u32(size32(stat.size));
}
