const MAX_CREDITS = 8192;

/** The message ids that a client may use, each of them once (MS-SMB2 3.3.1.1). */
export class CreditWindow {
  /** The lowest id that is still unused. */
  #low = 0;
  /** One past the highest id that was granted. */
  #high = 1;
  readonly #usedAboveLow = new Set<number>();

  /** False if any of the ids is used already or was never granted. */
  consume(messageId: number, charge: number): boolean {
    const end = messageId + charge;
    if (messageId < this.#low || end > this.#high) return false;
    const used = this.#usedAboveLow;
    for (let id = messageId; used.size > 0 && id < end; id++) if (used.has(id)) return false;
    if (messageId > this.#low) {
      for (let id = messageId; id < end; id++) used.add(id);
      return true;
    }
    this.#low = end;
    while (used.size > 0 && used.delete(this.#low)) this.#low++;
    return true;
  }

  /** A client that asks for none still gets one if it would have none left. */
  grant(requested: number): number {
    const span = this.#high - this.#low;
    const granted = Math.min(Math.max(requested, span === 0 ? 1 : 0), MAX_CREDITS - span);
    this.#high += granted;
    return granted;
  }
}
