import { i32At, u16At, u32At, u64At } from "./fields.ts";
import { SmbError, Status } from "./status.ts";

const NOTHING = Buffer.alloc(0);

/** Reads little-endian fields in order. Reading past the end throws `failure`. */
export class Reader {
  readonly buffer: Buffer;
  offset: number;
  readonly #failure: number;

  constructor(buffer: Buffer, offset = 0, failure: number = Status.INVALID_PARAMETER) {
    this.buffer = buffer;
    this.offset = offset;
    this.#failure = failure;
  }

  get remaining(): number {
    return Math.max(0, this.buffer.length - this.offset);
  }

  u8(): number {
    return this.buffer[this.#take(1)] as number;
  }

  u16(): number {
    return u16At(this.buffer, this.#take(2));
  }

  u32(): number {
    return u32At(this.buffer, this.#take(4));
  }

  i32(): number {
    return i32At(this.buffer, this.#take(4));
  }

  u64(): bigint {
    return u64At(this.buffer, this.#take(8));
  }

  i64(): bigint {
    return BigInt.asIntN(64, this.u64());
  }

  /** A 64-bit size or offset as a number. It is exact up to 2^53, which no file reaches. */
  size(): number {
    return this.u32() + this.u32() * 2 ** 32;
  }

  /** A view, not a copy: it is valid only as long as the request's buffer is. */
  bytes(length: number): Buffer {
    const start = this.#take(length);
    return this.buffer.subarray(start, start + length);
  }

  rest(): Buffer {
    return this.bytes(this.remaining);
  }

  utf16(byteLength: number): string {
    if (byteLength % 2 !== 0) throw new SmbError(this.#failure, "a UTF-16 string has an odd length");
    const start = this.#take(byteLength);
    return this.buffer.toString("utf16le", start, start + byteLength);
  }

  skip(length: number): this {
    this.#take(length);
    return this;
  }

  /** Skips padding, which may be missing at the end of the buffer. */
  align(boundary: number): this {
    this.offset = Math.min(alignUp(this.offset, boundary), this.buffer.length);
    return this;
  }

  /** A reader of the range that an offset and length pair names. An empty range may have any offset. */
  at(offset: number, length: number): Reader {
    if (length === 0) return new Reader(NOTHING, 0, this.#failure);
    if (!(offset >= 0 && length > 0 && offset + length <= this.buffer.length)) throw this.#outside();
    return new Reader(this.buffer.subarray(offset, offset + length), 0, this.#failure);
  }

  #take(length: number): number {
    const start = this.offset;
    const end = start + length;
    if (!(start >= 0 && length >= 0 && end <= this.buffer.length)) throw this.#outside();
    this.offset = end;
    return start;
  }

  #outside(): SmbError {
    return new SmbError(this.#failure, "a field lies outside its message");
  }
}

export function alignUp(value: number, boundary: number): number {
  return Math.ceil(value / boundary) * boundary;
}
