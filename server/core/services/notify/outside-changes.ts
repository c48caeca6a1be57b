/**
 * Changes that other processes make. inotify does not say who made one, so each event is held for a moment.
 * The core claims those that are its own, and the rest are passed on.
 */
import { fold } from "../../../names/index.ts";
import { parentOf } from "../../../storage/paths.ts";
import { WatchedTree } from "../../../storage/watched-tree.ts";
import { drainEvents, type FolderEvent } from "../../../storage/watcher.ts";
import type { Reporter } from "../../../telemetry/reporter.ts";
import type { Limits } from "../../model/limits.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { OpenFiles } from "../../model/open-files.ts";
import type { NameChanges } from "../name-changes.ts";
import { FileAction, filterForName, NotifyFilter } from "./changes.ts";

export interface OutsideListener {
  changed(path: string, action: number, filter: number): void;
  moved(from: string, to: string, directory: boolean): void;
  /** The watches of this folder have missed something. */
  lost(folder: string): void;
}

interface Held extends FolderEvent {
  path: string;
  /** It has waited for a whole round. */
  ripe: boolean;
}

interface Followed {
  folder: string;
  tree: WatchedTree;
  users: number;
}

const HOLD_MS = 30;
const MAX_HELD = 4096;

const { ATTRIBUTES, SIZE, LAST_WRITE, LAST_ACCESS, CREATION, EA, SECURITY } = NotifyFilter;
/** inotify has one event for times, modes and xattrs. */
const ANY_METADATA = ATTRIBUTES | LAST_WRITE | LAST_ACCESS | CREATION | EA | SECURITY;

const isContent = ({ kind }: FolderEvent): boolean => kind === "written" || kind === "attributes";
const isArrival = ({ kind }: FolderEvent): boolean => kind === "added" || kind === "moved in";
/** A delete is a move, where there is a recycle bin. */
const isDeparture = ({ kind }: FolderEvent): boolean => kind === "removed" || kind === "moved out";
const isMove = ({ kind }: FolderEvent): boolean => kind === "moved in" || kind === "moved out";

export class OutsideChanges {
  readonly #followed = new Map<string, Followed>();
  #held: Held[] = [];
  #lastEvent: FolderEvent | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly openFiles: OpenFiles,
    private readonly nameChanges: NameChanges,
    private readonly limits: Limits,
    private readonly reporter: Reporter,
    private readonly listener: OutsideListener,
  ) {}

  /** Handles of one folder share its inotify watches. */
  follow(ofile: Ofile, recursive: boolean): { ready: Promise<void>; stop(): void } {
    const key = `${ofile.node.key}:${recursive}:${ofile.link.absolutePath}`;
    const followed = this.#followed.get(key) ?? this.#begin(ofile, recursive);
    this.#followed.set(key, followed);
    followed.users++;
    const stop = (): void => {
      if (--followed.users > 0) return;
      this.#followed.delete(key);
      this.reporter.background("ending a watch", followed.tree.close());
    };
    return { ready: followed.tree.ready, stop };
  }

  /** The core has just done `action` to `path`. */
  claim(path: string, action: number, directory: boolean): void {
    drainEvents();
    const own = this.#held.findLast(
      (it) =>
        it.path === path &&
        (action === FileAction.ADDED ? isArrival(it) : action === FileAction.REMOVED && isDeparture(it)),
    );
    this.#held = this.#held.filter((it) => it !== own && !(it.path === path && isContent(it)));
    // What another process did to this name came first.
    this.#release((it) => it.path === path);
    if (action === FileAction.ADDED || action === FileAction.REMOVED) this.#ownNameChanged(path);
    if (action === FileAction.ADDED && directory) this.#extend(path, false);
  }

  claimMove(from: string, to: string, directory: boolean): void {
    drainEvents();
    // Replacing a name of another spelling takes two moves.
    const concerns = ({ path }: Held): boolean => path === from || fold(path) === fold(to);
    this.#held = this.#held.filter((it) => !(concerns(it) && (isMove(it) || isContent(it))));
    this.#release(concerns);
    for (const path of [from, to]) this.#ownNameChanged(path);
    if (directory) this.#extend(to, false);
  }

  #begin({ link, share, file }: Ofile, recursive: boolean): Followed {
    const folder = link.absolutePath;
    const tree = new WatchedTree(
      file.descriptor,
      { recursive, polled: !file.openedAs.fileSystem.isLocal },
      {
        event: (path, event) => this.#hold(`${folder}/${path}`, event),
        lost: () => this.listener.lost(folder),
        incomplete: (reason) => {
          this.limits.count("watchedFolders");
          this.reporter.log.warn(
            { share: share.name, folder },
            `some changes by other processes will not be notified: ${reason}`,
          );
        },
      },
    );
    return { folder, tree, users: 0 };
  }

  #hold(path: string, event: FolderEvent): void {
    // Trees that overlap each pass the same event.
    if (event === this.#lastEvent) return;
    this.#lastEvent = event;
    if (this.#held.length < MAX_HELD) {
      this.#held.push({ ...event, path, ripe: false });
      this.#schedule();
      return;
    }
    for (const { folder } of this.#followed.values()) {
      if (`${path}/`.startsWith(`${folder}/`)) this.listener.lost(folder);
    }
    if (event.isDirectory && isArrival(event)) this.#extend(path, false);
  }

  #schedule(): void {
    if (this.#timer) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.#round();
      if (this.#held.length > 0) this.#schedule();
    }, HOLD_MS).unref();
  }

  #round(): void {
    const { nameChanges } = this;
    drainEvents();
    if (this.#held.some(isContent)) {
      // The core reports a handle's first write and its close, and not each write between them.
      const writing = new Set<string>();
      for (const ofile of this.openFiles)
        if (ofile.modified || ofile.changesUnderWay) writing.add(ofile.link.absolutePath);
      this.#held = this.#held.filter((it) => !(isContent(it) && writing.has(it.path)));
    }
    this.#release((it) => it.ripe && !nameChanges.changedSince(nameChanges.mark(), it.path));
    for (const held of this.#held) held.ripe = true;
  }

  #release(isDue: (held: Held) => boolean): void {
    const due = new Set(this.#held.filter(isDue));
    if (due.size === 0) return;
    const arrivals = new Map(this.#held.filter((it) => it.kind === "moved in").map((it) => [it.cookie, it]));
    const told = new Set<Held>();
    for (const held of due) {
      if (told.has(held)) continue;
      const arrival = held.kind === "moved out" ? arrivals.get(held.cookie) : undefined;
      told.add(held).add(arrival ?? held);
      if (arrival) this.listener.moved(held.path, arrival.path, held.isDirectory);
      else this.#tell(held);
    }
    this.#held = this.#held.filter((it) => !told.has(it));
    for (const held of told) if (held.isDirectory && isArrival(held)) this.#extend(held.path, held.kind === "added");
  }

  #tell(held: Held): void {
    const { kind, path, isDirectory } = held;
    if (isContent(held))
      this.listener.changed(path, FileAction.MODIFIED, kind === "written" ? SIZE | LAST_WRITE : ANY_METADATA);
    else
      this.listener.changed(path, isArrival(held) ? FileAction.ADDED : FileAction.REMOVED, filterForName(isDirectory));
  }

  /** With `announce`, what was put in the new folder before it could be watched is told as well. */
  #extend(path: string, announce: boolean): void {
    let announcing = announce;
    for (const { folder, tree } of this.#followed.values()) {
      if (path.startsWith(`${folder}/`) && tree.add(path.slice(folder.length + 1), announcing)) announcing = false;
    }
  }

  #ownNameChanged(path: string): void {
    const parent = parentOf(path);
    for (const { folder, tree } of this.#followed.values()) if (folder === parent) tree.expectChange();
  }
}
