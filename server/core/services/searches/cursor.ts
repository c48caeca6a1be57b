import type { Soon } from "../../../async/soon.ts";
import type { Waiting } from "../../../async/waiting.ts";
import { hasForbiddenCharacter, hasWildcards, MAX_NAME_LENGTH } from "../../../names/index.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import { lookIn } from "../../model/lookup/index.ts";
import type { Session } from "../../model/session.ts";
import type { Entry, Query } from "./entry.ts";
import { History } from "./history.ts";
import { ReadAhead } from "./read-ahead.ts";
import { JOB_SIZE, Scan } from "./scan.ts";
import { Selection } from "./selection.ts";
import { SingleName } from "./single-name.ts";
import { END, type Folder, START } from "./source.ts";

export interface Page {
  count: number;
  /** No entry is left. */
  ended: boolean;
}

export interface PageRequest {
  /** Takes an entry into the reply, or gives false if it does not fit. That entry then opens the next page. */
  accept: (entry: Entry) => Soon<boolean>;
  most?: number;
  waiting?: Waiting;
}

const BATCH = 4 * JOB_SIZE;
/** A page of a long search ends here, and the client works on it while we read the next. */
const LONGEST_PAGE = 8 * JOB_SIZE;

/** How far one query's search has come: it gives pages, and goes back or on to where its client wants to resume. */
export class Cursor {
  /** The resume key of the last entry sent; 0 before the first. */
  position = 0;
  readonly #folder: Folder;
  readonly #session: Session;
  readonly #ahead: ReadAhead;
  readonly #history = new History();
  #lastName: string | undefined;

  constructor(folder: Folder, session: Session, query: Query) {
    this.#folder = folder;
    this.#session = session;
    const selection = new Selection(folder.share, session.user, query);
    const Source = hasWildcards(query.pattern) ? Scan : SingleName;
    this.#ahead = new ReadAhead(new Source(folder, selection));
  }

  get held(): number {
    return this.#ahead.held;
  }

  get busy(): boolean {
    return this.#ahead.busy;
  }

  /** Goes on after the entry that had this key. An unknown key changes nothing, and gives false. */
  resumeAt(key: number): boolean {
    if (key !== 0 && !this.#history.placeAfter(key)) return false;
    if (key !== this.position) this.#moveTo(key, undefined);
    return true;
  }

  /** Goes on after the name or the key that a client gives, or else from where the search stopped. */
  async resumeAfter(name: string, key: number): Promise<void> {
    if (name === this.#lastName || (key !== 0 && this.resumeAt(key))) return;
    // The dots come first, whether or not they were sent.
    const known = this.#history.keyOf(name) ?? (name === "." || name === ".." ? 0 : undefined);
    if (known !== undefined) this.resumeAt(known);
    else if (await this.#exists(name)) await this.#skipPast(name);
  }

  /** `cap` is `limits.maxFindEntries`, which is 0 for none. */
  async page({ accept, most = Number.POSITIVE_INFINITY, waiting }: PageRequest, cap: number): Promise<Page> {
    const ahead = this.#ahead;
    const limit = Math.min(most, cap || LONGEST_PAGE);
    const from = this.position;
    const lastName = this.#lastName;
    let count = 0;
    try {
      if (ahead.failed) this.#moveTo(from, lastName);
      else if (ahead.isStale) await ahead.refresh();
      for (let batches = 0; ; ) {
        const entry = ahead.first;
        if (entry) {
          if (count === limit) break;
          entry.resumeKey = this.#history.keyFor(this.position, entry.next, entry.name);
          const fits = accept(entry);
          if (!(typeof fits === "boolean" ? fits : await fits)) break;
          this.#advancePast(entry, entry.resumeKey);
          count++;
        } else if (ahead.drained) return { count, ended: true };
        else if (count > 0 && ahead.provisional) break;
        else {
          // Most pages are done in a batch or two, and a signal costs more than they do.
          if ((++batches > 2 && waiting?.signal.aborted) || this.#session.state === "closed") {
            throw new SmbError(Status.CANCELLED);
          }
          // Until a job's worth has been sent, the client may want only a few.
          await ahead.fill(Math.min(this.position < JOB_SIZE ? JOB_SIZE : BATCH, limit - count + 1));
        }
      }
      return { count, ended: false };
    } catch (error) {
      // The reply is an error, so its entries open the next one.
      this.#moveTo(from, lastName);
      throw error;
    }
  }

  /** Prepares the pages after one of `count` entries. A failure here is met again by the request that needs them. */
  async readAhead(count: number, wanted: () => boolean): Promise<void> {
    const ahead = this.#ahead;
    // A client that has come back for more is likely to want it all.
    const long = this.position > Math.max(count, JOB_SIZE) || ahead.provisional;
    while (wanted() && !ahead.busy && !ahead.drained && !ahead.failed && ahead.size <= (long ? LONGEST_PAGE : count)) {
      await ahead.fill(long || count > JOB_SIZE ? BATCH : JOB_SIZE).catch(() => undefined);
    }
  }

  /** One of our own clients has changed something in the folder. */
  folderChanged(): void {
    this.#ahead.outdate();
  }

  /** Frees most of what was read ahead, and keeps its place without a seek. */
  thin(): void {
    this.#ahead.putBack();
  }

  /** Frees what was read ahead. A search that has ended stays so. */
  shed(): void {
    // A name is a slice of its batch's text, and would keep all of it. In Node 26, `structuredClone` makes no copy.
    this.#lastName &&= Buffer.from(this.#lastName, "utf16le").toString("utf16le");
    if (this.#ahead.drained && this.#ahead.size === 0) this.#ahead.seek(END);
    else this.#moveTo(this.position, this.#lastName);
  }

  close(): Promise<void> {
    return this.#ahead.close();
  }

  async #exists(name: string): Promise<boolean> {
    if (name === "" || name.length > MAX_NAME_LENGTH || hasForbiddenCharacter(name)) return false;
    const found = (await lookIn(this.#folder.share, this.#folder.path(), name, "none"))?.found;
    await found?.file.close();
    return found !== undefined;
  }

  /** For a name that the client knows from another search. */
  async #skipPast(name: string): Promise<void> {
    const start = this.position;
    try {
      while (this.#lastName !== name) {
        const entry = this.#ahead.first;
        if (entry) this.#advancePast(entry, this.#history.keyFor(this.position, entry.next, entry.name));
        else if (this.#ahead.drained || this.#session.state === "closed") break;
        else await this.#ahead.fill(BATCH);
      }
    } finally {
      if (this.#lastName !== name) this.#moveTo(start, undefined);
    }
  }

  #advancePast({ next, name }: Entry, key: number): void {
    this.#history.record(key, next, name);
    this.position = key;
    this.#lastName = name;
    this.#ahead.dropFirst();
  }

  #moveTo(position: number, lastName: string | undefined): void {
    this.position = position;
    this.#lastName = lastName;
    this.#ahead.seek(this.#history.placeAfter(position) ?? START);
  }
}
