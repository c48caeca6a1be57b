import type { Link } from "./link.ts";
import type { Message } from "./protocol.ts";

/** Below this, Node's own slabs are quicker. */
const SMALLEST_POOLED = 4096;

/** A received message, with all the memory and budget that it holds until its replies have left. */
export class PooledMessage implements Message {
  readonly bytes: Buffer;
  readonly #link: Link;
  #cost: number;
  readonly #buffers: Buffer[] = [];
  #reserved = 0;
  #resting = false;

  constructor(link: Link, length: number, cost: number) {
    this.#link = link;
    this.#cost = cost;
    this.bytes = this.buffer(length);
  }

  reserve(size: number): Promise<void> | undefined {
    this.#reserved += size;
    return this.#link.replies.claim(size);
  }

  buffer(size: number): Buffer {
    if (size < SMALLEST_POOLED) return Buffer.allocUnsafe(size);
    const buffer = this.#link.hub.pool.take(size);
    this.#buffers.push(buffer);
    return buffer.subarray(0, size);
  }

  /** A short request may wait for days, so it leaves the budget. Its dialect limits how many can. */
  park(): void {
    this.rest();
    if (this.#buffers.length > 0) return;
    this.#link.requests.release(this.#cost);
    this.#cost = 0;
  }

  rest(): void {
    if (this.#resting) return;
    this.#resting = true;
    this.#link.rested();
  }

  free(): void {
    const { hub, requests, replies } = this.#link;
    for (const buffer of this.#buffers) hub.pool.give(buffer);
    requests.release(this.#cost);
    if (this.#reserved > 0) replies.release(this.#reserved);
  }
}
