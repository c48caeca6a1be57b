const MAX_BYTES = 12 * 1024 * 1024;

/**
 * Bounds what the server keeps between messages for work that a client has begun: SMB1 transactions and RPC calls.
 * Real ones are over in a moment, so the one that has rested longest gives way, and a hoarder keeps nobody out.
 */
export class PartialMessages {
  readonly #kept = new Map<object, { bytes: number; drop: () => void }>();
  readonly #onDrop: () => void;
  #bytes = 0;

  constructor(onDrop: () => void) {
    this.#onDrop = onDrop;
  }

  /** Replaces what was kept for `work`. `drop` must free the bytes. */
  keep(work: object, bytes: number, drop: () => void): void {
    this.forget(work);
    if (bytes === 0) return;
    this.#kept.set(work, { bytes, drop });
    this.#bytes += bytes;
    for (const [oldest, kept] of this.#kept) {
      if (this.#bytes <= MAX_BYTES) return;
      this.forget(oldest);
      kept.drop();
      this.#onDrop();
    }
  }

  forget(work: object): void {
    this.#bytes -= this.#kept.get(work)?.bytes ?? 0;
    this.#kept.delete(work);
  }
}

/** A short `Buffer.from` would keep a whole slab of Node's pool alive. */
export function copyToKeep(bytes: Buffer): Buffer {
  const copy = Buffer.alloc(bytes.length);
  bytes.copy(copy);
  return copy;
}
