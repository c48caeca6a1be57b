/**
 * Windows lets a writer set a file's times, and Linux only its owner. For a file that is another's, the times go in an
 * xattr, beside the real ones of that moment. Each is shown until the real one moves.
 */
import type { FileRecord } from "../native/record.ts";
import type { FileTime } from "../wire/filetime.ts";
import { Reader } from "../wire/reader.ts";
import { Writer } from "../wire/writer.ts";
import { FORMAT_VERSION } from "./xattr-names.ts";

interface Times {
  lastWriteTime: FileTime;
  lastAccessTime: FileTime;
}

const SIZE = 41;

export function encodeShownTimes({ length, modified, accessed }: FileRecord, shown: Times): Buffer {
  const writer = new Writer(SIZE).u8(FORMAT_VERSION).u64(length);
  return writer.u64(modified).u64(shown.lastWriteTime).u64(accessed).u64(shown.lastAccessTime).finish();
}

export function applyShownTimes(value: Buffer, { length, modified, accessed }: FileRecord, times: Times): void {
  const fields = new Reader(value);
  if (value.length !== SIZE || fields.u8() !== FORMAT_VERSION) return;
  // The size tells of a write that came within the same tick of the kernel's clock.
  if (fields.size() !== length || fields.i64() !== modified) return;
  times.lastWriteTime = fields.i64();
  if (fields.i64() === accessed) times.lastAccessTime = fields.i64();
}
