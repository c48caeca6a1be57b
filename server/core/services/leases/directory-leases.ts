/**
 * Leases on folders (MS-SMB2 3.3.1.4). One is granted only with an inotify watch, and whatever that watch or the
 * announcer tells of breaks it. Our own changes run inside `making`, which can spare a client that knows of them.
 * Paths here are absolute, so that two shares of one folder hear of each other's.
 */
import { andFinally, type Soon } from "../../../async/soon.ts";
import { MultiMap } from "../../../collections/multi-map.ts";
import type { FileStat } from "../../../storage/file-stat.ts";
import { parentOf } from "../../../storage/paths.ts";
import { watchesFor, watchFolderInPlace } from "../../../storage/watched-folder.ts";
import { drainEvents, type FolderWatch } from "../../../storage/watcher.ts";
import { hasStatus, SmbError, Status } from "../../../wire/status.ts";
import type { Limits } from "../../model/limits.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { Share } from "../../model/share.ts";
import type { Entry } from "../searches/entry.ts";
import { Caching, type CachingRequest, type Lease } from "./lease.ts";
import type { Leases } from "./leases.ts";
import { digestOfListing } from "./listing-digest.ts";

/** Who makes a change. */
export interface Author {
  /** The keys of the leases whose client makes it, and so updates its own cache. */
  readonly keys: readonly (string | undefined)[];
  /** Set for a write, which others learn of when this handle is flushed or closed, as on Windows. */
  readonly writer?: Ofile;
  /** Set if no name is made or removed: the key of the file that changes. */
  readonly file?: string;
}

interface Making extends Author {
  readonly touched: Set<Watched>;
}

interface Watched {
  readonly folder: string;
  readonly cost: number;
  watch?: FolderWatch;
  /** Absent until it is granted. */
  lease?: Lease;
  ended: boolean;
  /** The handles whose writes its client has not been told of. */
  readonly writers: Set<Ofile>;
  timer?: NodeJS.Timeout;
  /** The keys of its files that a client has given another name since. */
  readonly linked: Set<string>;
}

/** A file that stays open, such as a log, shows its growth after this long. */
const UNTOLD_WRITES_MS = 10_000;
const MAX_LINKED = 64;

export function canLeaseFolders({ config, volume }: Share): boolean {
  return config.clientCaching && volume.fileSystems.atRoot.isLocal;
}

export class DirectoryLeases implements Iterable<Ofile> {
  readonly #byLease = new Map<Lease, Watched>();
  readonly #byFolder = new MultiMap<string, Watched>();
  readonly #byLinked = new MultiMap<string, Watched>();
  readonly #making = new MultiMap<string, Making>();

  constructor(
    private readonly leases: Leases,
    private readonly limits: Limits,
  ) {}

  /** One open of each lease under which a client may cache a folder now. */
  [Symbol.iterator](): Iterator<Ofile> {
    return [...this.#byLease.keys()].flatMap(({ state, ofiles }) => (state ? [...ofiles].slice(0, 1) : [])).values();
  }

  /** Gives a folder's new open the lease that it asks for, if every change can be seen. `found.stat` is kept current. */
  async grant<T extends { stat: FileStat }>(ofile: Ofile, request: CachingRequest, found: T): Promise<T> {
    const isWatched = (): boolean => {
      const lease = this.leases.find(request.lease);
      return !!lease && this.#byLease.has(lease);
    };
    const wanted = request.onFolders ? request.state & ~Caching.WRITE : Caching.NONE;
    const watched = wanted & Caching.READ && !isWatched() ? await this.#watch(ofile) : undefined;
    try {
      if (watched) found.stat = await ofile.info();
      if (ofile.closed) return found;
      const state = isWatched() || watched?.ended === false ? wanted : Caching.NONE;
      this.leases.grant(ofile, { ...request, state }, false);
      if (watched) this.#attach(watched, this.leases.of(ofile));
      return found;
    } finally {
      if (watched && !watched.lease) this.#end(watched);
    }
  }

  /** For a lease that an earlier process granted. It is broken unless the folder still has the saved `digest`. */
  async resume(ofile: Ofile, digest: string | undefined, deadline: number): Promise<void> {
    const lease = this.leases.of(ofile);
    if (!lease?.state) return;
    const watched = digest === undefined ? undefined : await this.#watch(ofile);
    if (watched) this.#attach(watched, lease);
    if (watched && !watched.lease) this.#end(watched);
    if (!this.#byLease.has(lease) || digest !== (await digestOfListing(ofile, deadline))) this.revoke(lease);
  }

  /** Runs a change of ours to the entries at `paths`. The leases that it concerns are broken when it ends. */
  making<T>(author: Author, paths: string[], work: () => Soon<T>): Soon<T> {
    const { keys, writer, file } = author;
    const elsewhere = file === undefined ? [] : this.#byLinked.of(file);
    if (elsewhere.length === 0 && !paths.some((path) => this.#byFolder.has(parentOf(path)) || this.#byFolder.has(path)))
      return work();
    // inotify does not say who made a change, so what happened before is told first.
    drainEvents();
    // A write to a large stream makes no event in its folder.
    const written = writer ? this.#byFolder.of(parentOf(writer.link.absolutePath)) : [];
    const making: Making = { keys, writer, file, touched: new Set([...elsewhere, ...written]) };
    for (const path of paths) this.#making.add(path, making);
    return andFinally(work, () => {
      drainEvents();
      for (const path of paths) this.#making.delete(path, making);
      for (const watched of making.touched) {
        if (making.keys.includes(watched.lease?.identity?.key ?? "")) continue;
        if (making.writer) this.#tellLater(watched, making.writer);
        else this.#break(watched);
      }
    });
  }

  /** Whether there is any lease that a change could concern. */
  get any(): boolean {
    return this.#byLease.size > 0;
  }

  entryChanged(path: string): void {
    for (const folder of [parentOf(path), path]) for (const it of this.#byFolder.of(folder)) this.#touch(it, path);
  }

  /** What a link leads to, and a file with several names, can change with no event in this folder. */
  listed(folder: Ofile, { isLink, stat }: Entry): void {
    if (!isLink && stat.links <= 1) return;
    // A client may list through another handle than the one that has its lease.
    for (const watched of this.#byFolder.of(folder.link.absolutePath)) {
      if (watched.lease?.identity?.clientGuid === folder.caller?.session.client.guid) this.#break(watched);
    }
  }

  /** The file has a new name, through which it can change with no event in the folder of this one. */
  linked({ link, node }: Ofile): void {
    for (const watched of this.#byFolder.of(parentOf(link.absolutePath))) {
      watched.linked.add(node.key);
      this.#byLinked.add(node.key, watched);
      if (watched.linked.size > MAX_LINKED) this.#break(watched);
    }
  }

  /** The handle has been flushed or closed. */
  written(ofile: Ofile): void {
    const concerned = [...this.#byFolder.of(parentOf(ofile.link.absolutePath)), ...this.#byLinked.of(ofile.node.key)];
    for (const watched of concerned) if (watched.writers.has(ofile)) this.#break(watched);
  }

  /** Breaks the leases that are waiting for a writer's close. */
  tellAllWrites(): void {
    for (const watched of this.#byLease.values()) if (watched.writers.size > 0) this.#break(watched);
  }

  /** Sends the breaks for what other processes have done until now. */
  catchUp(): void {
    if (this.any) drainEvents();
  }

  revoke(lease: Lease): void {
    const watched = this.#byLease.get(lease);
    if (watched) this.#break(watched);
    else lease.revoke(Caching.ALL);
  }

  async #watch(ofile: Ofile): Promise<Watched | undefined> {
    const { share, path, link, node } = ofile;
    const { directoryLeases: quota, watches } = this.limits;
    // A link can come to lead elsewhere through a change in any folder on its way.
    if (!canLeaseFolders(share) || !ofile.openedAs.fileSystem.isLocal || ofile.linkTarget !== undefined)
      return undefined;
    const cost = watchesFor(path);
    if (watches.isFull || !quota.hasRoomFor(cost)) return this.#refuse();
    quota.take(cost);
    const folder = link.absolutePath;
    const watched: Watched = { folder, cost, ended: false, writers: new Set(), linked: new Set() };
    try {
      watched.watch = await watchFolderInPlace(share.volume.root, path, {
        changed: (name, ofName) => {
          if (name === "") this.#touch(watched, folder);
          else if (!share.volume.isPrivate(path, name)) this.#touch(watched, `${folder}/${name}`, ofName);
        },
        lost: () => this.#break(watched),
      });
    } catch (error) {
      this.#end(watched);
      if (!(error instanceof SmbError)) throw error;
      // That is how the kernel says that it has no more watches.
      return hasStatus(error, Status.DISK_FULL) ? this.#refuse() : undefined;
    }
    if (watched.ended) watched.watch.close();
    else if (watched.watch.key !== node.key) this.#end(watched);
    return watched;
  }

  #refuse(): undefined {
    this.limits.count("directoryLeases");
    return undefined;
  }

  #attach(watched: Watched, lease: Lease | undefined): void {
    if (!lease?.state || watched.ended || this.#byLease.has(lease)) return;
    watched.lease = lease;
    lease.onEnd = () => this.#end(watched);
    this.#byLease.set(lease, watched);
    this.#byFolder.add(watched.folder, watched);
  }

  #touch(watched: Watched, path: string, ofName = false): void {
    // Before the grant, its client has seen none of the entries.
    if (!watched.lease && path !== watched.folder) return;
    const makings = this.#making.of(path).filter(({ file }) => !ofName || file === undefined);
    if (makings.length === 0) this.#break(watched);
    for (const { touched } of makings) touched.add(watched);
  }

  #tellLater(watched: Watched, writer: Ofile): void {
    if (watched.ended) return;
    watched.writers.add(writer);
    watched.timer ??= setTimeout(() => this.#break(watched), UNTOLD_WRITES_MS).unref();
  }

  #break(watched: Watched): void {
    if (watched.ended) return;
    this.#end(watched);
    watched.lease?.revoke(Caching.ALL);
  }

  #end(watched: Watched): void {
    if (watched.ended) return;
    watched.ended = true;
    watched.watch?.close();
    clearTimeout(watched.timer);
    this.limits.directoryLeases.give(watched.cost);
    if (watched.lease) this.#byLease.delete(watched.lease);
    this.#byFolder.delete(watched.folder, watched);
    for (const key of watched.linked) this.#byLinked.delete(key, watched);
  }
}
