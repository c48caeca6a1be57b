import type { Soon } from "../async/soon.ts";
import type { FileTime } from "../wire/filetime.ts";

export interface WriteMode {
  /** The disk has the data when the write returns. */
  sync?: boolean;
  /** A modification time to put back afterwards. */
  keepTime?: FileTime;
}

export interface Range {
  offset: number;
  length: number;
}

/** The data of a file, or of one named stream. */
export interface Content {
  read(into: Buffer, offset: number): Soon<number>;
  write(data: Buffer, offset: number, mode?: WriteMode): Soon<number>;
  length(): Promise<{ size: number; allocationSize: number }>;
  truncate(size: number): Promise<void>;
  /** Reserves space without changing the size, where the volume can. */
  allocate(size: number): Promise<void>;
  /** Makes a range read as zeros, without changing the size. With `free`, its space is given back. */
  zero(range: Range, free: boolean): Promise<void>;
  /** At most `most` of the parts of `range` that are no holes. */
  allocatedRanges(range: Range, most: number): Promise<Range[]>;
  copyFrom(source: Content, sourceOffset: number, offset: number, length: number): Promise<number>;
  flush(): Promise<void>;
}

const PIECE = 1024 * 1024;

export async function copyThroughMemory(
  source: Content,
  from: number,
  target: Pick<Content, "write">,
  to: number,
  length: number,
): Promise<number> {
  const buffer = Buffer.allocUnsafe(Math.min(length, PIECE));
  let done = 0;
  while (done < length) {
    const count = await source.read(buffer.subarray(0, Math.min(PIECE, length - done)), from + done);
    if (count === 0) break;
    done += await target.write(buffer.subarray(0, count), to + done);
  }
  return done;
}

export async function writeZeros(target: Content, { offset, length }: Range): Promise<void> {
  const end = Math.min(offset + length, (await target.length()).size);
  const zeros = Buffer.alloc(Math.max(0, Math.min(end - offset, PIECE)));
  for (let at = offset; at < end; at += PIECE) await target.write(zeros.subarray(0, Math.min(PIECE, end - at)), at);
}

/** Zeros beyond the end become a hole. Nothing else may change `target` meanwhile. */
export async function writeSparsely(target: Content, data: Buffer, offset: number): Promise<number> {
  if (!data.equals(Buffer.alloc(data.length)) || offset < (await target.length()).size) {
    return target.write(data, offset);
  }
  await target.truncate(offset + data.length);
  return data.length;
}
