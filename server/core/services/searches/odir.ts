/**
 * An odir is one open search of one folder, for any dialect.
 *
 * - in use: a request holds it. It is born here.
 * - open: it waits for the next request.
 * - closing: it can no longer be found, and its holders may still read.
 * - closed: its id and its descriptor are free.
 */
import { performance } from "node:perf_hooks";
import type { Soon } from "../../../async/soon.ts";
import type { Reporter } from "../../../telemetry/reporter.ts";
import type { Caller, Session } from "../../model/session.ts";
import type { Settings } from "../../model/settings.ts";
import type { Share } from "../../model/share.ts";
import type { Tree } from "../../model/tree.ts";
import { Cursor, type Page, type PageRequest } from "./cursor.ts";
import type { Query } from "./entry.ts";
import type { Folder } from "./source.ts";

export type { Page };
export type OdirState = "in_use" | "open" | "closing" | "closed";

/** A search that its client has left keeps what it read ahead, so only the most recently used may. */
const MAX_READING_AHEAD = { searches: 64, entries: 32_768 };
const readingAhead = new Set<Odir>();

export class Odir {
  readonly session: Session;
  readonly pid: number | undefined;
  readonly tree: Tree;
  readonly openedAt = Date.now();
  usedAt = Date.now();
  /** SEARCH has no close, so its odirs may be closed to make room. */
  recyclable = false;

  #cursor: Cursor;
  #turn: Promise<unknown> = Promise.resolve();
  #holders = 0;
  #closing = false;

  constructor(
    readonly id: number,
    caller: Caller,
    private readonly folder: Folder,
    public query: Query,
    private readonly settings: Settings,
    private readonly reporter: Reporter,
    private readonly onClosed: () => void,
  ) {
    this.session = caller.session;
    this.tree = caller.tree;
    this.pid = caller.pid;
    this.#cursor = new Cursor(folder, caller.session, query);
  }

  get state(): OdirState {
    if (this.#closing) return this.#holders > 0 ? "closing" : "closed";
    return this.#holders > 0 ? "in_use" : "open";
  }

  get share(): Share {
    return this.folder.share;
  }

  get path(): string {
    return this.folder.path();
  }

  get pattern(): string {
    return this.query.pattern;
  }

  /** The resume key of the last entry sent; 0 before the first. */
  get position(): number {
    return this.#cursor.position;
  }

  /** Holders take turns, in the order that they came. */
  async hold<T>(use: (odir: Odir) => Soon<T>): Promise<T> {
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

  folderChanged(): void {
    this.#cursor.folderChanged();
  }

  /** Starts again, with a new query. */
  reopen(query: Query): void {
    this.reporter.background("closing a search", this.#cursor.close());
    this.query = query;
    this.#cursor = new Cursor(this.folder, this.session, query);
  }

  resumeAt(key: number): boolean {
    return this.#cursor.resumeAt(key);
  }

  resumeAfter(name: string, key: number): Promise<void> {
    return this.#cursor.resumeAfter(name, key);
  }

  /** `command` is the label of the find metrics. */
  async page(request: PageRequest & { command: string }): Promise<Page> {
    const start = performance.now();
    const cursor = this.#cursor;
    let count = 0;
    try {
      const page = await cursor.page(request, this.settings.config.limits.maxFindEntries);
      count = page.count;
      const idle = (): boolean => readingAhead.has(this) && this.#holders === 0 && cursor === this.#cursor;
      if (count > 1 && !page.ended) setImmediate(() => void cursor.readAhead(count, idle));
      return page;
    } finally {
      this.#markUsed();
      this.share.metrics.find(request.command, (performance.now() - start) / 1000, count);
    }
  }

  #markUsed(): void {
    readingAhead.delete(this);
    readingAhead.add(this);
    let entries = 0;
    for (const odir of readingAhead) entries += odir.#cursor.held;
    for (const odir of readingAhead) {
      if (readingAhead.size <= MAX_READING_AHEAD.searches && entries <= MAX_READING_AHEAD.entries) return;
      if (odir.#holders > 0 || odir.#cursor.busy) continue;
      entries -= odir.#cursor.held;
      if (readingAhead.size > MAX_READING_AHEAD.searches) {
        readingAhead.delete(odir);
        odir.#cursor.shed();
      } else odir.#cursor.thin();
    }
  }

  #release(): void {
    readingAhead.delete(this);
    this.reporter.background("closing a search", this.#cursor.close());
    this.onClosed();
  }
}
