import { loadAddon } from "./load.ts";

export const Mode = { HMAC_SHA256: 0, CMAC: 1, GMAC: 2, CCM: 3, GCM: 4 } as const;

/** Where the parts of a message lie. The bytes from `clearAt` to `dataAt` are authenticated, but not encrypted. */
export interface Layout {
  readonly tagAt: number;
  readonly clearAt: number;
  readonly dataAt: number;
}

type Arguments = [key: object, nonce: Buffer, message: Buffer, tagAt: number, clearAt: number, dataAt: number];

interface Addon {
  createKey(mode: number, secret: Buffer, seal: boolean): object;
  run(...job: Arguments): boolean;
  runInPool(...job: Arguments): Promise<boolean>;
}

const KIB = 1024;
/** From these sizes on, the work takes longer than a trip to the thread pool. */
const POOL_THRESHOLD: Record<number, number> = {
  [Mode.HMAC_SHA256]: 32 * KIB,
  [Mode.CMAC]: 96 * KIB,
  [Mode.GMAC]: 512 * KIB,
  [Mode.CCM]: 96 * KIB,
  [Mode.GCM]: 256 * KIB,
};

let addon: Addon | undefined;

/** A key for one direction: it either seals (signs or encrypts), or opens (verifies or decrypts). */
export class CipherKey {
  readonly #addon = (addon ??= loadAddon("cipher") as Addon);
  readonly #key: object;
  readonly #layout: Layout;
  readonly #poolThreshold: number;

  constructor(mode: number, secret: Buffer, direction: "seal" | "open", layout: Layout) {
    this.#key = this.#addon.createKey(mode, secret, direction === "seal");
    this.#layout = layout;
    this.#poolThreshold = POOL_THRESHOLD[mode] ?? 0;
  }

  /** Works in place, and gives false for a wrong tag. The nonce is copied at once. */
  applyNow(nonce: Buffer, message: Buffer): boolean {
    const { tagAt, clearAt, dataAt } = this.#layout;
    return this.#addon.run(this.#key, nonce, message, tagAt, clearAt, dataAt);
  }

  /** The same, but a large message goes to another thread. */
  apply(nonce: Buffer, message: Buffer): boolean | Promise<boolean> {
    if (message.length < this.#poolThreshold) return this.applyNow(nonce, message);
    const { tagAt, clearAt, dataAt } = this.#layout;
    return this.#addon.runInPool(this.#key, nonce, message, tagAt, clearAt, dataAt);
  }
}
