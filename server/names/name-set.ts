import { decodeName, putText } from "./index.ts";

/** V8 keeps arrays of up to 64 bytes on its own heap, which is far quicker, and most folders are small. */
const FIRST_CAPACITY = 2;
const FIRST_GROWTH = 32;
const FIRST_TEXT_SIZE = 64;
const NONE = -1;
/** For each name: where its text is, its length, and for each of its two hashes the hash and the next in the chain. */
const Field = { START: 0, LENGTH: 1, HASH: 2, NEXT: 4, COUNT: 6 } as const;

export type HashKind = 0 | 1;

/** Names that can be found by either of two hashes. It is flat arrays, as a million strings would not fit in a pod. */
export class NameSet {
  /** With the removed ones, whose space is not used again. */
  slots = 0;
  size = 0;
  #text = Buffer.alloc(FIRST_TEXT_SIZE);
  #textUsed = 0;
  #fields = new Int32Array(FIRST_CAPACITY * Field.COUNT);
  #heads = new Int32Array(FIRST_CAPACITY * 2).fill(NONE);

  get bytes(): number {
    return this.#text.length + this.#fields.byteLength + this.#heads.byteLength;
  }

  add(name: string, first: number, second: number): void {
    if (this.slots * Field.COUNT === this.#fields.length) this.#grow();
    if (this.#textUsed + name.length * 3 > this.#text.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(Math.ceil(this.#text.length * 1.5), 1024) + name.length * 3);
      this.#text.copy(larger);
      this.#text = larger;
    }
    const at = this.slots++ * Field.COUNT;
    const length = putText(this.#text, this.#textUsed, name);
    this.#fields[at + Field.START] = this.#textUsed;
    this.#fields[at + Field.LENGTH] = length;
    this.#fields[at + Field.HASH] = first;
    this.#fields[at + Field.HASH + 1] = second;
    this.#textUsed += length;
    this.size++;
    this.#chain(at);
  }

  remove(name: string, first: number): void {
    for (let at = this.#next(0, first); at !== NONE; at = this.#next(0, first, at)) {
      if (this.#nameAt(at) !== name) continue;
      this.#fields[at + Field.LENGTH] = 0;
      this.size--;
    }
  }

  has(kind: HashKind, hash: number): boolean {
    return this.#next(kind, hash) !== NONE;
  }

  find(kind: HashKind, hash: number): string[] {
    const names: string[] = [];
    for (let at = this.#next(kind, hash); at !== NONE; at = this.#next(kind, hash, at)) names.push(this.#nameAt(at));
    return names;
  }

  #next(kind: HashKind, hash: number, after?: number): number {
    const fields = this.#fields;
    let at = (after === undefined ? this.#heads[this.#bucket(kind, hash)] : fields[after + Field.NEXT + kind]) ?? NONE;
    while (at !== NONE && (fields[at + Field.HASH + kind] !== (hash | 0) || fields[at + Field.LENGTH] === 0)) {
      at = fields[at + Field.NEXT + kind] ?? NONE;
    }
    return at;
  }

  #nameAt(at: number): string {
    const start = this.#fields[at + Field.START] ?? 0;
    return decodeName(this.#text.subarray(start, start + (this.#fields[at + Field.LENGTH] ?? 0)));
  }

  #bucket(kind: HashKind, hash: number): number {
    return ((hash << 1) & (this.#heads.length - 1)) | kind;
  }

  #chain(at: number): void {
    for (let kind: HashKind = 0; kind <= 1; kind++) {
      const bucket = this.#bucket(kind as HashKind, this.#fields[at + Field.HASH + kind] ?? 0);
      this.#fields[at + Field.NEXT + kind] = this.#heads[bucket] ?? NONE;
      this.#heads[bucket] = at;
    }
  }

  #grow(): void {
    const growth = this.slots === FIRST_CAPACITY ? FIRST_GROWTH : 2;
    const fields = new Int32Array(this.#fields.length * growth);
    fields.set(this.#fields);
    this.#fields = fields;
    this.#heads = new Int32Array(this.#heads.length * growth).fill(NONE);
    for (let slot = 0; slot < this.slots; slot++) this.#chain(slot * Field.COUNT);
  }
}
