import { putBytes } from "../wire/fields.ts";

/** RFC 1002 4.3.1. Direct TCP (MS-SMB2 2.1) has the same header, and only messages. */
export const FrameType = {
  MESSAGE: 0x00,
  SESSION_REQUEST: 0x81,
  POSITIVE_RESPONSE: 0x82,
  KEEP_ALIVE: 0x85,
} as const;
export const FRAME_HEADER_SIZE = 4;

const LENGTH_RANGE = 2 ** 24;

/** As a big-endian number. */
export function frameHeader(type: number, length: number): number {
  return type * LENGTH_RANGE + length;
}

export interface FrameSink {
  /** Memory for exactly the next frame, or undefined to hold the stream until `resume`. */
  allocate(type: number, length: number): Buffer | undefined;
  frame(type: number, bytes: Buffer): void;
}

/** Cuts a byte stream into frames. It keeps no reference to the bytes that it is given. */
export class FrameDecoder {
  readonly #sink: FrameSink;
  #header = 0;
  #headerLength = 0;
  #frame: Buffer | undefined;
  #filled = 0;
  #held: Buffer | undefined;

  constructor(sink: FrameSink) {
    this.#sink = sink;
  }

  get holding(): boolean {
    return this.#held !== undefined;
  }

  /** The unfilled part of the current frame, for a caller that can read straight into it and then call `advance`. */
  get gap(): Buffer | undefined {
    return this.#frame?.subarray(this.#filled);
  }

  advance(count: number): void {
    const frame = this.#frame;
    this.#filled += count;
    if (!frame || this.#filled < frame.length) return;
    this.#frame = undefined;
    this.#headerLength = 0;
    this.#filled = 0;
    this.#sink.frame(this.#header >>> 24, frame);
  }

  push(bytes: Buffer, end = bytes.length): void {
    if (this.#held) {
      this.#held = Buffer.concat([this.#held, bytes.subarray(0, end)]);
      return;
    }
    let at = 0;
    do {
      while (this.#headerLength < FRAME_HEADER_SIZE) {
        if (at === end) return;
        this.#header = (this.#header << 8) | (bytes[at++] as number);
        this.#headerLength++;
      }
      this.#frame ??= this.#sink.allocate(this.#header >>> 24, this.#header & (LENGTH_RANGE - 1));
      if (!this.#frame) {
        this.#held = Buffer.from(bytes.subarray(at, end));
        return;
      }
      const count = Math.min(end - at, this.#frame.length - this.#filled);
      putBytes(this.#frame, this.#filled, bytes, at, at + count);
      at += count;
      this.advance(count);
    } while (at < end);
  }

  resume(): void {
    const held = this.#held;
    this.#held = undefined;
    if (held) this.push(held);
  }
}
