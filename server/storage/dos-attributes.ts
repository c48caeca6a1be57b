/** `user.DOSATTRIB`, in the layout that Samba gives it, so that a volume can move either way. */
import type { FileTime } from "../wire/filetime.ts";
import { Reader } from "../wire/reader.ts";
import { SmbError } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";

export interface DosAttributes {
  attributes: number;
  creationTime: FileTime | undefined;
}

const VERSION = 5;
const HAS_ATTRIBUTES = 0x01;
const HAS_CREATION_TIME = 0x10;

/** For each version: whether flags come first, and the bytes between the attributes and the creation time. */
const layouts = new Map([
  [1, { flags: false, gap: 20 }],
  [2, { flags: true, gap: 20 }],
  [3, { flags: true, gap: 20 }],
  [4, { flags: true, gap: 8 }],
  [5, { flags: true, gap: 0 }],
]);

export function encodeDosAttributes(attributes: number, creationTime: FileTime): Buffer {
  const header = new Writer(24).u16(0).u16(VERSION).u16(VERSION).u16(0);
  return header
    .u32(HAS_ATTRIBUTES | HAS_CREATION_TIME)
    .u32(attributes)
    .u64(creationTime)
    .finish();
}

/** A value begins with the attributes as text, which may be empty, and which is all that the oldest form has. */
export function decodeDosAttributes(value: Buffer): DosAttributes | undefined {
  const textEnd = value.includes(0) ? value.indexOf(0) : value.length;
  try {
    const fields = new Reader(value, textEnd + 1).align(2);
    const version = fields.u16();
    const layout = layouts.get(version);
    if (layout) {
      fields.skip(2).align(4);
      const flags = layout.flags ? fields.u32() : HAS_CREATION_TIME;
      const attributes = fields.u32();
      const time = fields.skip(layout.gap).i64();
      return { attributes, creationTime: (version < 3 || flags & HAS_CREATION_TIME) && time > 0n ? time : undefined };
    }
  } catch (error) {
    if (!(error instanceof SmbError)) throw error;
  }
  const text = value.toString("latin1", 0, textEnd);
  return /^0x[0-9a-f]{1,8}$/i.test(text) ? { attributes: Number(text), creationTime: undefined } : undefined;
}
