/**
 * Requests take effect in the order that they came: on an SMB1 connection, and on an SMB2 handle. Reads and writes may
 * run beside each other, and a request that waits for another client gives its turn up.
 */
export class RequestOrder {
  readonly #queue: { shared: boolean; begin: () => void }[] = [];
  #running = 0;
  #shared = false;

  /** Gives a promise only if the request has to wait. Each turn ends with `leave`. */
  enter(shared: boolean): Promise<void> | undefined {
    if (this.#queue.length === 0 && this.#admit(shared)) return undefined;
    return new Promise((begin) => this.#queue.push({ shared, begin }));
  }

  leave(): void {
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
