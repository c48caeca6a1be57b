import type { FolderOffset } from "../../../storage/directory-reader.ts";
import type { Entry } from "./entry.ts";
import type { Source } from "./source.ts";

/** What was read ahead is read again once it is this old, so that a reply reflects the disk. */
const FRESH_MS = 1000;

/** The entries that a search has read from its source, and has not sent yet. */
export class ReadAhead {
  readonly #source: Source;
  #entries: Entry[] = [];
  #taken = 0;
  #readAt = 0;
  #outdated = false;
  #filling: Promise<void> | undefined;
  /** A read that failed has lost its place, so it is given to every caller until a `seek`. */
  #failure: Promise<void> | undefined;
  /** A move that waits for the read under way. */
  #seekTo: FolderOffset | undefined;

  constructor(source: Source) {
    this.#source = source;
  }

  get first(): Entry | undefined {
    return this.#entries[this.#taken];
  }

  get size(): number {
    return this.#entries.length - this.#taken;
  }

  /** With those that were sent, and are not freed yet. */
  get held(): number {
    return this.#entries.length;
  }

  get busy(): boolean {
    return this.#filling !== undefined;
  }

  /** Whether the source has no more to give. */
  get drained(): boolean {
    return !this.#filling && !this.#failure && this.#source.ended;
  }

  get failed(): boolean {
    return this.#failure !== undefined;
  }

  get provisional(): boolean {
    return this.#source.provisional;
  }

  get isStale(): boolean {
    return this.size > 0 && (this.#outdated || Date.now() - this.#readAt >= FRESH_MS);
  }

  dropFirst(): void {
    this.#taken++;
  }

  outdate(): void {
    this.#outdated = true;
  }

  /** Reads one more batch, or waits for the one under way. */
  fill(most: number): Promise<void> {
    if (this.#failure) return this.#failure;
    this.#filling ??= this.#fill(most);
    return this.#filling;
  }

  /** Has the entries examined again. */
  async refresh(): Promise<void> {
    await this.#filling;
    this.putBack();
  }

  /** Keeps only the names of the entries. No read may be under way. */
  putBack(): void {
    if (this.size > 0) this.#source.putBack(this.#entries.slice(this.#taken));
    this.#clear();
  }

  seek(place: FolderOffset): void {
    this.#clear();
    this.#seekTo = this.#filling && place;
    this.#failure = undefined;
    if (!this.#filling) this.#source.seek(place);
  }

  async close(): Promise<void> {
    this.#clear();
    if (this.#filling) await this.#filling.catch(() => undefined);
    await this.#source.close();
  }

  async #fill(most: number): Promise<void> {
    const began = Date.now();
    if (this.size === 0) this.#outdated = false;
    try {
      const batch = await this.#source.next(most);
      if (this.size === 0) this.#readAt = began;
      this.#entries = this.size === 0 ? batch : this.#entries.slice(this.#taken).concat(batch);
      this.#taken = 0;
    } catch (error) {
      this.#failure = this.#filling;
      throw error;
    } finally {
      this.#filling = undefined;
      if (this.#seekTo) this.seek(this.#seekTo);
    }
  }

  #clear(): void {
    this.#entries = [];
    this.#taken = 0;
  }
}
