import { SmbError } from "../wire/status.ts";

/** Clients give 0, 0xFFFE and 0xFFFF meanings of their own. */
const LAST_ID = 0xfffd;

/** A connection's 16-bit ids. They go round, so that a stale id rarely names something new. */
export class IdTable<T> extends Map<number, T> {
  readonly #whenFull: number;
  readonly #capacity: number;
  #last = 0;

  constructor(whenFull: number, capacity = LAST_ID) {
    super();
    this.#whenFull = whenFull;
    this.#capacity = capacity;
  }

  checkRoom(): void {
    if (this.size >= this.#capacity) throw new SmbError(this.#whenFull, "the connection has no id left");
  }

  add(value: T): number {
    this.checkRoom();
    do this.#last = (this.#last % LAST_ID) + 1;
    while (this.has(this.#last));
    this.set(this.#last, value);
    return this.#last;
  }
}
