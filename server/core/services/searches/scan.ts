import { TimeSlicer } from "../../../async/time-slicer.ts";
import { FolderNames, type Naming } from "../../../names/folder-names.ts";
import { toClientName } from "../../../names/index.ts";
import type { DirectoryReader, FolderEntry, FolderOffset } from "../../../storage/directory-reader.ts";
import { examineEntries } from "../../../storage/entries.ts";
import type { EntryStat } from "../../../storage/file-stat.ts";
import { childOf, parentOf } from "../../../storage/paths.ts";
import { permittedThrough } from "../../../storage/permissions.ts";
import { hasStatus, SmbError, Status } from "../../../wire/status.ts";
import { asShown } from "../../model/hidden-names.ts";
import { statOf } from "../../model/lookup/index.ts";
import { followLink } from "../../model/lookup/links.ts";
import type { Entry } from "./entry.ts";
import { type NameFilter, nameFilter, passesSearchAttributes } from "./filter.ts";
import type { Selection } from "./selection.ts";
import { END, type Folder, OUR_OWN, type Source, START } from "./source.ts";

/** The names of one job. A larger batch is several, so that the disk works on some while we work on others. */
export const JOB_SIZE = 512;

const DOT: FolderEntry = { name: ".", high: OUR_OWN, low: 1, isDirectory: true };
const DOT_DOT: FolderEntry = { name: "..", high: OUR_OWN, low: 2, isDirectory: true };
const DOTS = [DOT, DOT_DOT];

/** A search with wildcards. Names are matched before anything is examined. */
export class Scan implements Source {
  provisional = false;
  readonly #folder: Folder;
  readonly #selection: Selection;
  readonly #filter: NameFilter;
  readonly #reader: DirectoryReader;
  #candidates: FolderEntry[] = [];
  /** Set while the reader is at the folder's start: the dots that come first. */
  #dots: FolderEntry[] | undefined = DOTS;
  #names: FolderNames | undefined;

  constructor(folder: Folder, selection: Selection) {
    this.#folder = folder;
    this.#selection = selection;
    this.#filter = nameFilter(selection.query, folder.share.config.names);
    this.#reader = folder.reader();
  }

  get ended(): boolean {
    return this.#reader.ended && this.#candidates.length === 0;
  }

  seek(place: FolderOffset): void {
    const dotsSent = [START, ...DOTS].findIndex(({ high, low }) => high === place.high && low === place.low);
    this.#dots = dotsSent < 0 ? undefined : DOTS.slice(dotsSent);
    this.#candidates = [];
    this.#names = undefined;
    this.#reader.seek(this.#dots ? START : place);
    this.#reader.ended = place === END;
  }

  /** A seek would skip entries on a volume whose offsets are mere positions. */
  putBack(entries: Entry[]): void {
    this.#candidates = [...entries.map(({ next }) => next as FolderEntry), ...this.#candidates];
  }

  async next(most: number): Promise<Entry[]> {
    if (this.provisional) {
      this.#names = await this.#allNames();
      this.provisional = false;
    }
    if (this.#candidates.length === 0 && !this.#reader.ended) await this.#read();
    const candidates = this.#candidates.splice(0, this.provisional ? Math.min(most, JOB_SIZE) : most);
    if (candidates.length <= JOB_SIZE || !this.#folder.stat.fileSystem.isLocal) return this.#examine(candidates);
    const jobs: Promise<Entry[]>[] = [];
    while (candidates.length > 0) jobs.push(this.#examine(candidates.splice(0, JOB_SIZE)));
    return ([] as Entry[]).concat(...(await Promise.all(jobs)));
  }

  close(): Promise<void> {
    return this.#reader.close();
  }

  async #read(): Promise<void> {
    const { share, stat } = this.#folder;
    const dots = this.#dots;
    // The first batch is wanted whole, as it may be all of the folder's names.
    const batch = await this.#reader.read(dots ? undefined : this.#filter.needle);
    this.#dots = undefined;
    share.metrics.examined(this.#reader.lastCount);
    const folder = this.#folder.path();
    const { mapping } = share.config.names;
    const candidates = this.#candidates;
    const slicer = new TimeSlicer();
    for (const entry of batch) {
      if (slicer.due) await slicer.rest();
      if (this.#filter.mayMatch(toClientName(entry.name, mapping)) && this.#selection.shows(folder, entry.name)) {
        candidates.push(entry);
      }
    }
    const needsNames = !this.#names && candidates.length > 0;
    if (dots && this.#filter.matchesDots) candidates.unshift(...dots);
    if (!needsNames) return;

    // A name's twins and short name depend on all of the folder. A large one's first page does not wait for them.
    const whole = dots !== undefined && this.#reader.ended;
    this.#names = whole ? undefined : share.volume.names.known(stat);
    if (this.#names) return;
    if (dots) {
      this.#names = new FolderNames(share.config.names);
      for (const { name } of batch) {
        this.#names.add(name);
        if (slicer.due) await slicer.rest();
      }
      this.provisional = !whole;
    } else this.#names = await this.#allNames();
  }

  async #allNames(): Promise<FolderNames> {
    const { share, stat } = this.#folder;
    const path = this.#folder.path();
    return share.volume.names.of(path, (await statOf(share, path)) ?? stat).catch((error: unknown) => {
      // The folder has been moved or removed, and its descriptor still lists it.
      if (!hasStatus(error, Status.OBJECT_NAME_NOT_FOUND, Status.OBJECT_PATH_NOT_FOUND)) throw error;
      return new FolderNames(share.config.names);
    });
  }

  async #examine(candidates: FolderEntry[]): Promise<Entry[]> {
    const { share } = this.#folder;
    const folder = this.#folder.path();
    const chosen: { candidate: FolderEntry; naming: Naming }[] = [];
    const names: string[] = [];
    const slicer = new TimeSlicer();
    for (const candidate of candidates) {
      if (slicer.due) await slicer.rest();
      const naming = isDot(candidate) ? { name: candidate.name, shortName: "" } : this.#matching(candidate.name);
      if (!naming) continue;
      chosen.push({ candidate, naming });
      // The share's root is its own parent.
      names.push(candidate === DOT_DOT && folder === "" ? DOT.name : candidate.name);
    }
    const stats = await examineEntries(share.volume, this.#reader, {
      folder,
      isLocal: this.#folder.stat.fileSystem.isLocal,
      names,
      thorough: this.#selection.isThorough,
    });
    const entries: Entry[] = [];
    let index = 0;
    for (const { candidate, naming } of chosen) {
      let stat = stats[index++] ?? "unreadable";
      const isLink = typeof stat !== "string" && stat.kind === "symlink";
      let path = childOf(folder, candidate.name);
      if (isDot(candidate)) {
        path = candidate === DOT ? folder : parentOf(folder);
        if (typeof stat === "string") stat = this.#folder.stat;
        if (!passesSearchAttributes(stat.attributes, this.#selection.query.searchAttributes)) continue;
      } else if (typeof stat === "string") {
        share.metrics.skipped(stat);
        continue;
      } else {
        if (isLink) stat = await this.#target(path, stat);
        if (share.volume.nameRules.hides) stat = asShown(share, path, stat);
        if (!this.#selection.wants(stat)) continue;
      }
      entries.push({
        name: naming.name,
        shortName: naming.shortName,
        path,
        stat,
        isLink,
        next: candidate,
        resumeKey: 0,
      });
    }
    return entries;
  }

  #matching(name: string): Naming | undefined {
    const naming = this.#names && this.#selection.nameFor(this.#names, name);
    return naming && this.#filter.matches(naming) ? naming : undefined;
  }

  async #target(path: string, link: EntryStat): Promise<EntryStat> {
    const target = await followLink(this.#folder.share, path, "none").catch((error: unknown) => {
      if (!(error instanceof SmbError)) throw error;
    });
    await target?.file.close();
    return target ? { ...target.stat, permitted: permittedThrough(link, target.stat) } : link;
  }
}

function isDot(candidate: FolderEntry): boolean {
  return candidate === DOT || candidate === DOT_DOT;
}
