import { hashName } from "../../../names/index.ts";
import type { FolderOffset } from "../../../storage/directory-reader.ts";

const FIELDS = 3;
/** V8 keeps up to 64 bytes on its own heap, which is far quicker. */
const FIRST_CAPACITY = 5;

/**
 * The entries that a search has sent. A resume key is a number in this list, which holds the 64-bit place that the key
 * stands for. It keeps a hash of each name too, so that a search can go on after a name that has been deleted.
 */
export class History {
  #fields = new Int32Array(FIRST_CAPACITY * FIELDS);
  #count = 0;

  /** The key for an entry that follows `previous`. Walking over old ground gives the old keys. */
  keyFor(previous: number, place: FolderOffset, name: string): number {
    const at = previous * FIELDS;
    const fields = this.#fields;
    const same =
      previous < this.#count &&
      fields[at] === place.high &&
      fields[at + 1] === place.low &&
      fields[at + 2] === (hashName(name) | 0);
    return same ? previous + 1 : this.#count + 1;
  }

  record(key: number, place: FolderOffset, name: string): void {
    if (key <= this.#count) return;
    if (this.#count * FIELDS === this.#fields.length) {
      const larger = new Int32Array(Math.max(this.#fields.length * 2, 64 * FIELDS));
      larger.set(this.#fields);
      this.#fields = larger;
    }
    const at = this.#count++ * FIELDS;
    this.#fields[at] = place.high;
    this.#fields[at + 1] = place.low;
    this.#fields[at + 2] = hashName(name);
  }

  placeAfter(key: number): FolderOffset | undefined {
    if (key < 1 || key > this.#count) return undefined;
    return { high: this.#fields[(key - 1) * FIELDS] ?? 0, low: this.#fields[(key - 1) * FIELDS + 1] ?? 0 };
  }

  /** The latest key that the name was sent with. */
  keyOf(name: string): number | undefined {
    const hash = hashName(name) | 0;
    for (let key = this.#count; key > 0; key--) if (this.#fields[key * FIELDS - 1] === hash) return key;
    return undefined;
  }
}
