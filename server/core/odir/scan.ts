/** The entries of one folder that one query wants, in batches: names are matched before anything is examined. */
import { hasWildcards, isReserved, isValid83, parsePath, toClientName } from "../../names/index.ts";
import { Access } from "../../security/access-mask.ts";
import type { DirectoryReader, FolderEntry, FolderOffset } from "../../storage/directory-reader.ts";
import { examineEntries } from "../../storage/entries.ts";
import type { EntryStat, FileStat } from "../../storage/file-stat.ts";
import { childOf, leafOf, parentOf } from "../../storage/paths.ts";
import { hasStatus, SmbError, Status } from "../../wire/status.ts";
import { FolderNames, type Naming } from "../lookup/folder-names.ts";
import { lookIn, statOf } from "../lookup/index.ts";
import { followLink } from "../lookup/links.ts";
import type { Share } from "../share.ts";
import type { User } from "../user.ts";
import type { Entry, Query } from "./entry.ts";
import { type NameFilter, nameFilter, passesSearchAttributes } from "./filter.ts";

export interface Folder {
  readonly share: Share;
  /** Its disk path, with links followed. */
  path(): string;
  readonly stat: FileStat;
  reader(): DirectoryReader;
}

/** Places that no file system gives. */
export const START: FolderOffset = { high: 0, low: 0 };
const AFTER_DOT: FolderOffset = { high: 0xffffffff, low: 1 };
const AFTER_DOTS: FolderOffset = { high: 0xffffffff, low: 2 };
const END: FolderOffset = { high: 0xffffffff, low: 3 };

export const BATCH = 512;
const READABLE = Access.READ_DATA | Access.READ_ATTRIBUTES | Access.READ_EA;

interface Candidate extends FolderEntry {
  readonly name: string;
}

export class Scan {
  /** True while a large folder's other names are not known yet. */
  provisional = false;
  readonly #folder: Folder;
  readonly #user: User;
  readonly #query: Query;
  readonly #filter: NameFilter;
  readonly #reader: DirectoryReader;
  #candidates: Candidate[] = [];
  #place: FolderOffset | undefined = START;
  #names: FolderNames | undefined;
  #fromStart = true;

  constructor(folder: Folder, user: User, query: Query) {
    this.#folder = folder;
    this.#user = user;
    this.#query = query;
    this.#filter = nameFilter(query, folder.share.config.names);
    this.#reader = folder.reader();
  }

  get ended(): boolean {
    return this.#place === END || (this.#place === undefined && this.#reader.ended && this.#candidates.length === 0);
  }

  seek(place: FolderOffset): void {
    this.#candidates = [];
    this.#place = [START, AFTER_DOT, AFTER_DOTS, END].find(({ high, low }) => high === place.high && low === place.low);
    this.#fromStart = this.#place !== undefined;
    if (this.#fromStart) this.#names = undefined;
    this.#reader.seek(this.#place ? START : place);
  }

  /** Frees memory while the search is idle. The next read gets the names from the share's index. */
  dropNames(): void {
    if (this.#candidates.length === 0) this.#names = undefined;
  }

  /** Takes entries back, to give them again as they are by then. Gives the dots, which it does not take. */
  putBack(entries: Entry[]): Entry[] {
    this.#candidates = [
      ...entries.flatMap(({ next }) => ("name" in next ? [next as Candidate] : [])),
      ...this.#candidates,
    ];
    return entries.filter(({ next }) => !("name" in next));
  }

  /** The next batch, which may be empty before the end. One call runs at a time. */
  async next(most: number): Promise<Entry[]> {
    if (!hasWildcards(this.#query.pattern)) return this.#lookUp();
    const dots = this.#place && this.#dots(this.#place);
    this.#place = undefined;
    const [first = [], rest] = await Promise.all([dots, this.#batch(most)]);
    return first.length > 0 ? [...first, ...rest] : rest;
  }

  close(): Promise<void> {
    return this.#reader.close();
  }

  async #batch(most: number): Promise<Entry[]> {
    const { share } = this.#folder;
    if (this.provisional) {
      this.#names = await this.#allNames();
      this.provisional = false;
    }
    if (this.#candidates.length === 0 && !this.#reader.ended) await this.#read();
    const names = this.#names;
    const chosen: { candidate: Candidate; naming: Naming }[] = [];
    for (const candidate of this.#candidates.splice(0, most)) {
      const naming = names && this.#nameFor(names, candidate.name);
      if (naming && this.#filter.matches(naming)) chosen.push({ candidate, naming });
    }
    if (chosen.length === 0) return [];

    const stats = await examineEntries(
      share.volume,
      this.#reader,
      chosen.map(({ candidate }) => candidate.name),
    );
    const folder = this.#folder.path();
    const entries: Entry[] = [];
    for (const [index, { candidate, naming }] of chosen.entries()) {
      const path = childOf(folder, candidate.name);
      let stat = stats[index] ?? "unreadable";
      if (typeof stat !== "string" && stat.kind === "symlink") stat = (await this.#target(path)) ?? stat;
      if (typeof stat === "string") share.metrics.skipped(stat);
      else if (this.#wants(stat)) {
        entries.push({ name: naming.name, shortName: naming.shortName, path, stat, next: candidate, resumeKey: 0 });
      }
    }
    return entries;
  }

  async #read(): Promise<void> {
    const { share, stat } = this.#folder;
    const batch = await this.#reader.read();
    share.metrics.examined(batch.length);
    const folder = this.#folder.path();
    const { mapping } = share.config.names;
    for (const entry of batch) {
      if (entry.name === undefined) share.metrics.skipped("invalid_name");
      else if (this.#filter.mayMatch(toClientName(entry.name, mapping)) && this.#shows(folder, entry.name)) {
        this.#candidates.push(entry as Candidate);
      }
    }
    const whole = this.#fromStart && this.#reader.ended;
    const first = this.#fromStart;
    this.#fromStart = false;
    if (this.#names || this.#candidates.length === 0) return;
    // A name's twins and short name depend on all of the folder. A large one's first page does not wait for them.
    this.#names = whole ? undefined : share.names.known(stat);
    if (this.#names) return;
    if (first) {
      this.#names = new FolderNames(share.config.names);
      for (const { name } of batch) if (name !== undefined) this.#names.add(name);
      this.provisional = !whole;
    } else this.#names = await this.#allNames();
  }

  async #allNames(): Promise<FolderNames> {
    const { share, stat } = this.#folder;
    const path = this.#folder.path();
    return share.names.of(path, (await statOf(share, path)) ?? stat).catch((error: unknown) => {
      // The folder has been moved or removed, and its descriptor still lists it.
      if (!hasStatus(error, Status.OBJECT_NAME_NOT_FOUND, Status.OBJECT_PATH_NOT_FOUND)) throw error;
      return new FolderNames(share.config.names);
    });
  }

  async #dots(place: FolderOffset): Promise<Entry[]> {
    if (place === AFTER_DOTS || !this.#filter.matches({ name: ".", shortName: "" })) return [];
    const { share } = this.#folder;
    const path = this.#folder.path();
    const opened = await share.volume.open(path, "none");
    if (opened?.found) share.core.background("closing a folder", opened.found.file.close());
    const stat = opened?.found?.stat ?? this.#folder.stat;
    const dots: Entry[] = [
      { name: ".", shortName: "", path, stat, next: AFTER_DOT, resumeKey: 0 },
      { name: "..", shortName: "", path: parentOf(path), stat: opened?.parent ?? stat, next: AFTER_DOTS, resumeKey: 0 },
    ];
    const wanted = dots.filter((dot) => passesSearchAttributes(dot.stat.attributes, this.#query.searchAttributes));
    return wanted.filter((dot) => dot.next !== place);
  }

  async #lookUp(): Promise<Entry[]> {
    if (this.#place === END) return [];
    this.#place = END;
    const { share, stat: own } = this.#folder;
    const { pattern } = this.#query;
    const folder = this.#folder.path();
    if (pattern === "." || pattern === "..") {
      const stat = (await statOf(share, pattern === "." ? folder : parentOf(folder))) ?? own;
      return this.#wants(stat) ? [{ name: pattern, shortName: "", path: folder, stat, next: END, resumeKey: 0 }] : [];
    }
    const { components, stream } = parsePath(pattern);
    if (components.length !== 1 || stream !== undefined) throw new SmbError(Status.OBJECT_NAME_INVALID);
    const result = await lookIn(share, folder, pattern, "none");
    share.metrics.examined(1);
    if (!result?.found) return [];
    const { path, parent, found } = result;
    share.core.background("closing a file", found.file.close());
    const names = share.names.known(parent) ?? new FolderNames(share.config.names);
    const naming = this.#shows(folder, leafOf(path)) ? this.#nameFor(names, leafOf(path)) : undefined;
    if (!naming || !this.#wants(found.stat)) return [];
    // macOS asks for a name to see whether it exists, so one that has a twin is given as it was asked for.
    const name =
      !this.#query.shortNamesOnly && toClientName(leafOf(path), share.config.names.mapping) === pattern
        ? pattern
        : naming.name;
    return [{ name, shortName: naming.shortName, path, stat: found.stat, next: END, resumeKey: 0 }];
  }

  #nameFor(names: FolderNames, name: string): Naming | undefined {
    const naming = names.naming(name);
    if (!this.#query.shortNamesOnly) return naming;
    const short = naming.shortName || naming.name;
    return isValid83(short) ? { name: short, shortName: "" } : undefined;
  }

  #shows(folder: string, name: string): boolean {
    const { volume, config, metrics } = this.#folder.share;
    if (volume.isPrivate(folder, name)) metrics.skipped("private_name");
    else if (config.names.reserved === "Hide" && isReserved(name)) metrics.skipped("reserved_name");
    else return true;
    return false;
  }

  #wants(stat: EntryStat): boolean {
    const { share } = this.#folder;
    if (!passesSearchAttributes(stat.attributes, this.#query.searchAttributes)) return false;
    if (!share.config.accessBasedEnumeration) return true;
    if ((share.allowedAccess(this.#user, stat, this.#query.backupIntent) & READABLE) === READABLE) return true;
    share.metrics.skipped("access_denied");
    return false;
  }

  async #target(path: string): Promise<EntryStat | undefined> {
    const target = await followLink(this.#folder.share, path, "none").catch((error: unknown) => {
      if (!(error instanceof SmbError)) throw error;
    });
    await target?.file.close();
    return target?.stat;
  }
}
