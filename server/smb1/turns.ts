/**
 * A connection's requests take effect in the order that they came, which old clients rely on. Reads and writes may
 * run beside each other, and a request that waits for another client gives its turn up.
 */
export class Turns {
  readonly #queue: { shared: boolean; begin: () => void }[] = [];
  #running = 0;
  #shared = false;

  /** Gives undefined if the turn begins at once. */
  take(shared: boolean): Promise<void> | undefined {
    if (this.#queue.length === 0 && this.#admit(shared)) return undefined;
    return new Promise((begin) => this.#queue.push({ shared, begin }));
  }

  release(): void {
    this.#running--;
    while (this.#queue[0] && this.#admit(this.#queue[0].shared)) this.#queue.shift()?.begin();
  }

  #admit(shared: boolean): boolean {
    if (this.#running > 0 && !(shared && this.#shared)) return false;
    this.#running++;
    this.#shared = shared;
    return true;
  }
}
