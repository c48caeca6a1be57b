/** Sets of values by key. It costs next to nothing until it is first used. */
export class MultiMap<Key, Value> {
  #sets: Map<Key, Set<Value>> | undefined;

  get any(): boolean {
    return this.#sets !== undefined && this.#sets.size > 0;
  }

  all(): Value[] {
    return [...(this.#sets?.values() ?? [])].flatMap((set) => [...set]);
  }

  has(key: Key): boolean {
    return this.#sets?.has(key) ?? false;
  }

  of(key: Key): Value[] {
    const set = this.#sets?.get(key);
    return set ? [...set] : [];
  }

  add(key: Key, value: Value): void {
    this.#sets ??= new Map();
    this.#sets.set(key, (this.#sets.get(key) ?? new Set<Value>()).add(value));
  }

  delete(key: Key, value: Value): boolean {
    const set = this.#sets?.get(key);
    if (!set?.delete(value)) return false;
    if (set.size === 0) this.#sets?.delete(key);
    return true;
  }

  /** Removes the key, and gives its values. */
  take(key: Key): Value[] {
    const values = this.of(key);
    this.#sets?.delete(key);
    return values;
  }
}
