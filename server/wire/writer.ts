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
    this.#buffer.writeUInt8(value, at);
    return this;
  }

  u16(value: number): this {
    return this.setU16(this.#take(2), value);
  }

  u32(value: number): this {
    return this.setU32(this.#take(4), value >>> 0);
  }

  u64(value: bigint | number): this {
    if (typeof value === "number") return this.u32(value % 2 ** 32).u32(Math.floor(value / 2 ** 32));
    const at = this.#take(8);
    this.#buffer.writeBigUInt64LE(BigInt.asUintN(64, value), at);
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
    this.#buffer.write(value, at, "utf16le");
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
    return this.#buffer.subarray(0, this.length);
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
