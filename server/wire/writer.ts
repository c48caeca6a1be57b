import { put16, put32, put64, putUtf16 } from "./fields.ts";
import { alignUp } from "./reader.ts";

/** Appends little-endian fields to a buffer that grows as needed. */
export class Writer {
  length = 0;
  #buffer: Buffer;

  constructor(capacity = 128) {
    this.#buffer = Buffer.allocUnsafe(capacity);
  }

  u8(value: number): this {
    const at = this.#take(1);
    this.#buffer[at] = within(0xff, value);
    return this;
  }

  u16(value: number): this {
    const at = this.#take(2);
    put16(this.#buffer, at, within(0xffff, value));
    return this;
  }

  u32(value: number): this {
    const at = this.#take(4);
    put32(this.#buffer, at, value);
    return this;
  }

  u64(value: bigint | number): this {
    const at = this.#take(8);
    put64(this.#buffer, at, value);
    return this;
  }

  bytes(value: Uint8Array): this {
    const at = this.#take(value.length);
    this.#buffer.set(value, at);
    return this;
  }

  /** Without a terminator. */
  utf16(value: string): this {
    const at = this.#take(value.length * 2);
    putUtf16(this.#buffer, at, value);
    return this;
  }

  zeros(length: number): this {
    const at = this.#take(length);
    this.#buffer.fill(0, at, at + length);
    return this;
  }

  align(boundary: number): this {
    return this.zeros(alignUp(this.length, boundary) - this.length);
  }

  /** Fills in a field that was written before its value was known. */
  setU16(offset: number, value: number): this {
    this.#buffer.writeUInt16LE(value, offset);
    return this;
  }

  setU32(offset: number, value: number): this {
    this.#buffer.writeUInt32LE(value, offset);
    return this;
  }

  finish(): Buffer {
    return this.length === this.#buffer.length ? this.#buffer : this.#buffer.subarray(0, this.length);
  }

  #take(length: number): number {
    const start = this.length;
    this.length += length;
    if (this.length > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.length, this.#buffer.length * 2));
      this.#buffer.copy(larger, 0, 0, start);
      this.#buffer = larger;
    }
    return start;
  }
}

/** A length that was cut to fit its field would make the client misread all that follows. */
function within(largest: number, value: number): number {
  if (value < 0 || value > largest) throw new RangeError(`${value} does not fit its field`);
  return value;
}
