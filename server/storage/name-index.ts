/**
 * Remembers the names of the folders in use, so that a name that is not on disk costs no scan.
 *
 * inotify tells of what this machine changes, and is drained before each use. On a local volume that is everything.
 * Elsewhere a change time that moves with no such event tells of another machine's change. One that is recent, or that
 * our own changes move, can hide it, so the index is then trusted only for a moment.
 */
import type { NamesConfig } from "../../crds/config.ts";
import { TimeSlicer } from "../async/time-slicer.ts";
import { FolderNames } from "../names/folder-names.ts";
import { type FileTime, fileTimeNow, TICKS_PER_SECOND } from "../wire/filetime.ts";
import { DirectoryReader } from "./directory-reader.ts";
import type { Report } from "./errors.ts";
import type { FileStat } from "./file-stat.ts";
import { MOMENT_MS } from "./file-system.ts";
import type { Root } from "./root.ts";
import { drainEvents, type FolderEvent, type FolderWatch, watchFolder } from "./watcher.ts";

const MAX_FOLDERS = 512;
const MAX_BYTES = 32 * 1024 * 1024;
const IDLE_MS = 5 * 60_000;
/** A change within a coarse clock's tick leaves the time as it was, and a file server's clock is not ours. */
const RACY_TICKS = 5n * TICKS_PER_SECOND;

class Index {
  readonly owner: NameIndex;
  readonly names: FolderNames;
  readonly folder: FileStat;
  readonly settled: boolean;
  ready!: Promise<void>;
  watch: FolderWatch | undefined;
  /** What happened while the folder was being read. */
  backlog: FolderEvent[] | undefined = [];
  lost = false;
  usedAt = Date.now();
  readAt = 0;
  /** The folder's change time at the last use. Absent after an event, which explains the next one. */
  #lastChange: FileTime | undefined;

  constructor(owner: NameIndex, names: FolderNames, folder: FileStat) {
    this.owner = owner;
    this.names = names;
    this.folder = folder;
    this.#lastChange = folder.inodeChangeTime;
    this.settled = folder.inodeChangeTime + RACY_TICKS < fileTimeNow();
  }

  apply(event: FolderEvent): void {
    this.#lastChange = undefined;
    if (this.backlog) this.backlog.push(event);
    else if (event.kind === "added" || event.kind === "moved in") this.names.add(event.name);
    else if (event.kind === "removed" || event.kind === "moved out") this.names.remove(event.name);
    if (this.names.worn) this.owner.drop(this);
  }

  isFresh(folder: FileStat): boolean {
    if (this.lost || folder.generation !== this.folder.generation) return false;
    const changed = folder.inodeChangeTime;
    if ((this.watch && folder.fileSystem.isLocal) || (this.settled && changed === this.folder.inodeChangeTime))
      return true;
    this.#lastChange ??= changed;
    return this.watch !== undefined && changed === this.#lastChange && performance.now() - this.readAt < MOMENT_MS;
  }
}

/** Of all shares, the least recently used first. */
const everyIndex = new Set<Index>();
let sweeper: NodeJS.Timeout | undefined;

/** The index that was used last stays whatever its size: without it, each create would read its whole folder. */
function trim(): void {
  let bytes = 0;
  for (const index of everyIndex) bytes += index.names.bytes;
  for (const index of everyIndex) {
    const crowded = everyIndex.size > MAX_FOLDERS || (bytes > MAX_BYTES && everyIndex.size > 1);
    if (!crowded && Date.now() - index.usedAt < IDLE_MS) break;
    bytes -= index.names.bytes;
    index.owner.drop(index);
  }
}

export class NameIndex {
  readonly #indexes = new Map<string, Index>();

  constructor(
    private readonly root: Root,
    private readonly config: () => NamesConfig,
    private readonly report: Report,
  ) {
    sweeper ??= setInterval(trim, IDLE_MS / 5).unref();
  }

  /** The folder's names as they are now. `folder` has just been examined. */
  async of(path: string, folder: FileStat): Promise<FolderNames> {
    await this.#indexes.get(folder.key)?.ready.catch(() => undefined);
    const known = this.known(folder);
    if (known) return known;
    const index = this.#build(path, folder);
    await index.ready;
    return index.names;
  }

  /** The same, if that needs no scan. */
  known(folder: FileStat): FolderNames | undefined {
    const index = this.#indexes.get(folder.key);
    if (!index || index.backlog) return undefined;
    if (index.watch) drainEvents();
    if (!index.isFresh(folder)) return undefined;
    index.usedAt = Date.now();
    everyIndex.delete(index);
    everyIndex.add(index);
    return index.names;
  }

  drop(index: Index): void {
    index.lost = true;
    index.watch?.close();
    everyIndex.delete(index);
    if (this.#indexes.get(index.folder.key) === index) this.#indexes.delete(index.folder.key);
  }

  /** Forgets everything. */
  close(): void {
    for (const index of this.#indexes.values()) this.drop(index);
  }

  #build(path: string, folder: FileStat): Index {
    const old = this.#indexes.get(folder.key);
    if (old) this.drop(old);
    const index = new Index(this, new FolderNames(this.config()), folder);
    this.#indexes.set(folder.key, index);
    index.ready = this.#read(index, path).catch((error: unknown) => {
      this.drop(index);
      throw error;
    });
    return index;
  }

  async #read(index: Index, path: string): Promise<void> {
    const listener = { event: (event: FolderEvent) => index.apply(event), lost: () => this.drop(index) };
    if (!index.folder.fileSystem.snapshot)
      index.watch = await watchFolder(this.root, path, false, listener).catch(() => undefined);
    const reader = new DirectoryReader(this.root, path);
    try {
      while (!reader.ended) {
        const slicer = new TimeSlicer();
        for (const { name } of await reader.read()) {
          index.names.add(name);
          if (slicer.due) await slicer.rest();
        }
      }
    } finally {
      reader.close().catch((error: unknown) => this.report("closing a folder", error));
    }
    const backlog = index.backlog ?? [];
    index.backlog = undefined;
    index.readAt = performance.now();
    for (const event of backlog) index.apply(event);
    // The path may have come to mean another folder since it was examined.
    if (index.lost || (index.watch && index.watch.key !== index.folder.key)) this.drop(index);
    else everyIndex.add(index);
    trim();
  }
}
