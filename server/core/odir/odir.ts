/**
 * An odir is one open search of one folder, for any dialect.
 *
 * - in use: a request holds it. It is born here.
 * - open: it waits for the next request.
 * - closing: it can no longer be found, and its holders may still read.
 * - closed: its id and its descriptor are free.
 */
import { hasForbiddenCharacter, hasWildcards, MAX_NAME_LENGTH } from "../../names/index.ts";
import type { FolderOffset } from "../../storage/directory-reader.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { lookIn } from "../lookup/index.ts";
import type { Ofile } from "../ofile.ts";
import type { Caller, Session } from "../session.ts";
import type { Share } from "../share.ts";
import type { Waiting } from "../waiting.ts";
import type { Entry, Query } from "./entry.ts";
import { History } from "./history.ts";
import { BATCH, type Folder, Scan, START } from "./scan.ts";

export type OdirState = "in_use" | "open" | "closing" | "closed";

export interface Page {
  count: number;
  /** No entry is left. */
  ended: boolean;
}

export interface PageRequest {
  /** The `command` label of the find metrics. */
  command: string;
  /** Takes an entry into the reply, or gives false if it does not fit. That entry then opens the next page. */
  accept: (entry: Entry) => boolean | Promise<boolean>;
  most?: number;
  waiting?: Waiting;
}

/** What was read ahead is read again once it is this old, so that a reply reflects the disk. */
const FRESH_MS = 1000;
const MAX_READ_AHEAD = 8 * BATCH;
/** A page of a long search ends here, and the client works on it while we read the next. */
const LONGEST_PAGE = MAX_READ_AHEAD;

/** A search that its client has left keeps what it read ahead, so only the most recently used may. */
const MAX_READING_AHEAD = 64;
const readingAhead = new Set<Odir>();

export class Odir {
  readonly id: number;
  readonly session: Session;
  readonly pid: number | undefined;
  /** The handle that it was opened on, if any. */
  readonly ofile: Ofile | undefined;
  readonly openedAt = Date.now();
  usedAt = Date.now();
  query: Query;
  /** SEARCH has no close, so its odirs may be closed to make room. */
  recyclable = false;
  /** The resume key of the last entry sent; 0 before the first. */
  position = 0;
  readonly #folder: Folder;
  readonly #onClosed: () => void;
  #scan: Scan;
  #history = new History();
  #lastName: string | undefined;
  #ready: Entry[] = [];
  #taken = 0;
  #readAt = 0;
  #changed = false;
  #seekTo: FolderOffset | undefined;
  #filling: Promise<void> | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #holders = 0;
  #closing = false;

  constructor(
    id: number,
    caller: Caller,
    folder: Folder,
    query: Query,
    ofile: Ofile | undefined,
    onClosed: () => void,
  ) {
    this.id = id;
    this.session = caller.session;
    this.pid = caller.pid;
    this.ofile = ofile;
    this.query = query;
    this.#folder = folder;
    this.#onClosed = onClosed;
    this.#scan = new Scan(folder, caller.session.user, query);
  }

  get state(): OdirState {
    if (this.#closing) return this.#holders > 0 ? "closing" : "closed";
    return this.#holders > 0 ? "in_use" : "open";
  }

  get share(): Share {
    return this.#folder.share;
  }

  get path(): string {
    return this.#folder.path();
  }

  get pattern(): string {
    return this.query.pattern;
  }

  /** Holders take turns, in the order that they came. */
  async hold<T>(use: (odir: Odir) => T | Promise<T>): Promise<T> {
    const work = async (): Promise<T> => use(this);
    const turn = this.#holders++ === 0 ? work() : this.#turn.then(work, work);
    this.#turn = turn;
    try {
      return await turn;
    } finally {
      this.usedAt = Date.now();
      if (--this.#holders === 0 && this.#closing) this.#release();
    }
  }

  close(): void {
    if (this.#closing) return;
    this.#closing = true;
    if (this.#holders === 0) this.#release();
  }

  /** One of our own clients has changed something in the folder, so what was read ahead is out of date. */
  folderChanged(): void {
    this.#changed = true;
  }

  /** Starts again, with a new query. */
  reopen(query: Query): void {
    this.#retire();
    this.query = query;
    this.#scan = new Scan(this.#folder, this.session.user, query);
    this.#history = new History();
    this.#moveTo(0, undefined);
  }

  /** Goes on after the entry that had this key. An unknown key changes nothing, and gives false. */
  resumeAt(key: number): boolean {
    const place = key === 0 ? START : this.#history.placeAfter(key);
    if (place && key !== this.position) this.#moveTo(key, place);
    return place !== undefined;
  }

  /** Goes on after the name or the key that a client gives, or else from where the search stopped. */
  async resumeAfter(name: string, key: number): Promise<void> {
    if (name === this.#lastName || (key !== 0 && this.resumeAt(key))) return;
    // The dots come first, whether or not they were sent.
    const known = this.#history.keyOf(name) ?? (name === "." || name === ".." ? 0 : undefined);
    if (known !== undefined) this.resumeAt(known);
    else if (await this.#exists(name)) await this.#skipPast(name);
  }

  async #exists(name: string): Promise<boolean> {
    if (name === "" || name.length > MAX_NAME_LENGTH || hasForbiddenCharacter(name)) return false;
    const found = (await lookIn(this.share, this.path, name, "none"))?.found;
    await found?.file.close();
    return found !== undefined;
  }

  /** For a name that the client knows from another search. */
  async #skipPast(name: string): Promise<void> {
    const start = this.position;
    while (this.#lastName !== name) {
      const entry = this.#ready[this.#taken];
      if (entry) this.#advancePast(entry, this.#history.keyFor(this.position, entry.next, entry.name));
      else if (!this.#exhausted && !this.#closing) await (this.#filling ?? this.#fill(BATCH));
      else return void this.resumeAt(start);
    }
  }

  #advancePast({ next, name }: Entry, key: number): void {
    this.#history.record(key, next, name);
    this.position = key;
    this.#lastName = name;
    this.#taken++;
  }

  async page({ command, accept, most = Number.POSITIVE_INFINITY, waiting }: PageRequest): Promise<Page> {
    const start = performance.now();
    const { core, metrics } = this.share;
    const limit = Math.min(most, core.config.limits.maxFindEntries || LONGEST_PAGE);
    let [count, batches] = [0, 0];
    const [from, lastName] = [this.position, this.#lastName];
    try {
      if (this.#isStale) await this.#putBack();
      for (;;) {
        const entry = this.#ready[this.#taken];
        if (!entry) {
          if (this.#exhausted) return { count, ended: true };
          if (count > 0 && this.#scan.provisional) break;
          // Most pages are done in a batch or two, and a signal costs more than they do.
          if ((++batches > 2 && waiting?.signal.aborted) || this.session.state === "closed")
            throw new SmbError(Status.CANCELLED);
          await (this.#filling ?? this.#fill(Math.min(BATCH, limit - count + 1)));
          continue;
        }
        if (count === limit) break;
        entry.resumeKey = this.#history.keyFor(this.position, entry.next, entry.name);
        const fits = accept(entry);
        if (!(typeof fits === "boolean" ? fits : await fits)) break;
        this.#advancePast(entry, entry.resumeKey);
        count++;
      }
      if (count > 1)
        setImmediate(
          () => void this.#readAhead(Math.max(count, this.#scan.provisional ? Math.min(limit, MAX_READ_AHEAD) : 0)),
        );
      return { count, ended: false };
    } catch (error) {
      // The reply is an error, so its entries open the next one.
      this.resumeAt(from);
      [this.#lastName, count] = [lastName, 0];
      throw error;
    } finally {
      this.#markUsed();
      metrics.find(command, (performance.now() - start) / 1000, count);
    }
  }

  get #exhausted(): boolean {
    return !this.#filling && !this.#seekTo && this.#scan.ended;
  }

  #fill(most: number): Promise<void> {
    const scan = this.#scan;
    const ready = this.#ready.slice(this.#taken);
    [this.#ready, this.#taken] = [ready, 0];
    if (ready.length === 0) [this.#readAt, this.#changed] = [Date.now(), false];
    if (this.#seekTo) scan.seek(this.#seekTo);
    this.#seekTo = undefined;
    const filling = scan.next(most).then(
      (entries) => {
        if (this.#filling === filling) this.#filling = undefined;
        // A move while this was under way has put another list in its place.
        ready.push(...entries);
      },
      (error: unknown) => {
        if (this.#filling === filling) this.#filling = undefined;
        if (this.#ready === ready) this.#moveTo(this.position, this.#history.placeAfter(this.position) ?? START);
        throw error;
      },
    );
    this.#filling = filling;
    return filling;
  }

  /** A failure here is met again, and reported, by the request that needs these entries. */
  async #readAhead(count: number): Promise<void> {
    const idle = (): boolean => readingAhead.has(this) && this.#holders === 0 && !this.#filling && !this.#exhausted;
    try {
      while (idle() && this.#ready.length - this.#taken <= count) await this.#fill(BATCH);
    } catch {
      return;
    }
  }

  get #isStale(): boolean {
    if (this.#taken === this.#ready.length || !hasWildcards(this.pattern)) return false;
    return this.#changed || Date.now() - this.#readAt >= FRESH_MS;
  }

  /** Has what was read ahead examined again. A seek would skip entries on a volume whose offsets are mere positions. */
  async #putBack(): Promise<void> {
    await this.#filling;
    [this.#ready, this.#taken] = [this.#scan.putBack(this.#ready.slice(this.#taken)), 0];
  }

  #dropReadAhead(): void {
    const lastName = this.#lastName;
    this.#moveTo(this.position, this.#history.placeAfter(this.position) ?? START);
    this.#lastName = lastName;
  }

  #markUsed(): void {
    readingAhead.delete(this);
    readingAhead.add(this);
    for (const odir of readingAhead) {
      if (readingAhead.size <= MAX_READING_AHEAD) return;
      if (odir.#holders > 0 || odir.#filling) continue;
      readingAhead.delete(odir);
      odir.#shrink();
    }
  }

  #shrink(): void {
    if (this.#exhausted && this.#taken === this.#ready.length) [this.#ready, this.#taken] = [[], 0];
    else if (hasWildcards(this.pattern)) this.#dropReadAhead();
    if (this.#seekTo) this.#scan.seek(this.#seekTo);
    this.#scan.dropNames();
  }

  #moveTo(position: number, place: FolderOffset | undefined): void {
    this.position = position;
    this.#seekTo = place;
    this.#lastName = undefined;
    [this.#ready, this.#taken] = [[], 0];
  }

  #retire(): void {
    const scan = this.#scan;
    const idle = this.#filling?.catch(() => undefined) ?? Promise.resolve();
    this.#filling = undefined;
    this.share.core.background(
      "closing a search",
      idle.then(() => scan.close()),
    );
  }

  #release(): void {
    readingAhead.delete(this);
    this.#retire();
    this.#ready = [];
    this.#onClosed();
  }
}
