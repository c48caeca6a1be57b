/** A set that nearly always has one member at most, for which a `Set` costs many times as much. */
export class SmallSet<T extends object> implements Iterable<T> {
  #only: T | undefined;
  #several: Set<T> | undefined;

  get size(): number {
    return this.#several?.size ?? (this.#only ? 1 : 0);
  }

  add(member: T): void {
    if (this.#several) this.#several.add(member);
    else if (!this.#only || this.#only === member) this.#only = member;
    else [this.#several, this.#only] = [new Set([this.#only, member]), undefined];
  }

  delete(member: T): void {
    if (this.#only === member) this.#only = undefined;
    else if (this.#several?.delete(member) && this.#several.size === 0) this.#several = undefined;
  }

  [Symbol.iterator](): Iterator<T> {
    return (this.#several ?? (this.#only ? [this.#only] : [])).values();
  }
}
