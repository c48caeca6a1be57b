/** `user.DOSATTRIB`, in the layout that Samba gives it, so that a volume can move either way. */
import type { FileTime } from "../wire/filetime.ts";
import { Reader } from "../wire/reader.ts";
import { SmbError } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";

export interface DosAttributes {
  attributes: number;
  creationTime: FileTime | undefined;
  /** Linux cannot set a change time. One that a client gave holds until the modification time moves. */
  change?: { time: FileTime; whileWrittenAt: FileTime };
}

const VERSION = 5;
const VERSION_WITH_CHANGE_TIME = 3;
const SIZES_BEFORE_ALLOCATION = 12;
const HAS_ATTRIBUTES = 0x01;
const HAS_CREATION_TIME = 0x10;
const HAS_CHANGE_TIME = 0x20;

/** For each version: whether flags come first, and the bytes between the attributes and the creation time. */
const layouts = new Map([
  [1, { flags: false, gap: 20 }],
  [2, { flags: true, gap: 20 }],
  [3, { flags: true, gap: 20 }],
  [4, { flags: true, gap: 8 }],
  [5, { flags: true, gap: 0 }],
]);

/** Either form fits inside a 256-byte ext4 inode, which a second xattr would not. */
export function encodeDosAttributes({ attributes, creationTime = 0n, change }: DosAttributes): Buffer {
  const version = change ? VERSION_WITH_CHANGE_TIME : VERSION;
  const flags = HAS_ATTRIBUTES | HAS_CREATION_TIME | (change ? HAS_CHANGE_TIME : 0);
  const writer = new Writer(64).u16(0).u16(version).u16(version).u16(0).u32(flags).u32(attributes);
  if (!change) return writer.u64(creationTime).finish();
  // The allocation size is not flagged as valid, so its place is free.
  return writer.zeros(SIZES_BEFORE_ALLOCATION).u64(change.whileWrittenAt).u64(creationTime).u64(change.time).finish();
}

/** A value begins with the attributes as text, which may be empty, and which is all that the oldest form has. */
export function decodeDosAttributes(value: Buffer): DosAttributes | undefined {
  let textEnd = 0;
  while (value[textEnd]) textEnd++;
  try {
    const fields = new Reader(value, textEnd + 1).align(2);
    const version = fields.u16();
    const layout = layouts.get(version);
    if (layout) {
      fields.skip(2).align(4);
      const flags = layout.flags ? fields.u32() : HAS_CREATION_TIME;
      const attributes = fields.u32();
      const hasChange = version === VERSION_WITH_CHANGE_TIME && (flags & HAS_CHANGE_TIME) !== 0;
      const whileWrittenAt = hasChange ? fields.skip(SIZES_BEFORE_ALLOCATION).i64() : undefined;
      const time = fields.skip(hasChange ? 0 : layout.gap).i64();
      return {
        attributes,
        creationTime: (version < 3 || flags & HAS_CREATION_TIME) && time > 0n ? time : undefined,
        change: whileWrittenAt === undefined ? undefined : { time: fields.i64(), whileWrittenAt },
      };
    }
  } catch (error) {
    if (!(error instanceof SmbError)) throw error;
  }
  const text = value.toString("latin1", 0, textEnd);
  return /^0x[0-9a-f]{1,8}$/i.test(text) ? { attributes: Number(text), creationTime: undefined } : undefined;
}
