import { Writer } from "../wire/writer.ts";

/** Entries that each begin with the offset of the next: as many whole ones as fit in `limit` bytes. */
export function encodeChain<T>(
  entries: readonly T[],
  alignment: number,
  encode: (writer: Writer, entry: T) => void,
  limit = Number.POSITIVE_INFINITY,
): { bytes: Buffer; count: number } {
  const writer = new Writer();
  let previous = 0;
  let end = 0;
  let count = 0;
  for (const entry of entries) {
    const start = writer.align(alignment).length;
    encode(writer.u32(0), entry);
    if (writer.length > limit) break;
    writer.setU32(previous, start - previous);
    previous = start;
    end = writer.length;
    count++;
  }
  return { bytes: writer.finish().subarray(0, end), count };
}
