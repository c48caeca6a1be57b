const KIB = 1024;
/** Room for headers, so that a payload of a round size fits its class. */
const SLACK = 4 * KIB;
const CLASSES = [4, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192].map((size) => size * KIB + SLACK);
const MAX_IDLE_BYTES = 32 * KIB * KIB;
const TRIM_AFTER_MS = 5_000;

/** Reuses large buffers: fresh ones cost page faults, and pile up until the collector runs. */
export class BufferPool {
  readonly #idle = new Map<number, Buffer[]>(CLASSES.map((size) => [size, []]));
  #idleBytes = 0;
  #used = false;
  #trim: NodeJS.Timeout | undefined;

  /** At least `size` bytes, not zeroed. */
  take(size: number): Buffer {
    const capacity = CLASSES.find((it) => it >= size) ?? size;
    const reused = this.#idle.get(capacity)?.pop();
    if (!reused) return Buffer.allocUnsafeSlow(capacity);
    this.#idleBytes -= capacity;
    return reused;
  }

  /** Takes back exactly what `take` gave. */
  give(buffer: Buffer): void {
    const idle = this.#idle.get(buffer.length);
    if (!idle || this.#idleBytes + buffer.length > MAX_IDLE_BYTES) return;
    idle.push(buffer);
    this.#idleBytes += buffer.length;
    this.#used = true;
    this.#trim ??= setInterval(() => this.#clearIfUnused(), TRIM_AFTER_MS).unref();
  }

  #clearIfUnused(): void {
    const used = this.#used;
    this.#used = false;
    if (used) return;
    clearInterval(this.#trim);
    this.#trim = undefined;
    for (const idle of this.#idle.values()) idle.length = 0;
    this.#idleBytes = 0;
  }
}
