/** inotify watches on a folder and, if asked, on those beneath it. Paths are relative to that folder. */
import { setTimeout as delay } from "node:timers/promises";
import { Errno } from "../native/flags.ts";
import type { Descriptor } from "./descriptor.ts";
import { hasErrno } from "./errors.ts";
import { glanceAt } from "./examine.ts";
import { childOf, LINK_PREFIX } from "./paths.ts";
import { PRIVATE_FOLDER } from "./private-files.ts";
import { Root } from "./root.ts";
import { walkFolders } from "./walk.ts";
import { type FolderEvent, type FolderWatch, watchFolder } from "./watcher.ts";

export interface TreeListener {
  event(path: string, event: FolderEvent): void;
  /** Something has changed, and what is not known. */
  lost(): void;
  /** Some folders are not watched. Told once. */
  incomplete(reason: string): void;
}

/** While a new folder is being listed, the names that events have told of already. */
interface Seen {
  names: Set<string> | undefined;
}

/** For the process. A node's pods share one allowance of inotify watches for each uid. */
const MAX_SUBFOLDERS = 8192;
/** The search for subfolders reads no more entries than this. */
const MAX_ENTRIES = 250_000;
const MAX_READY_MS = 100;
const POLL_MS = 1000;

let subfolders = 0;

export class WatchedTree {
  /** Settles when the folders are watched, or soon, if there are many. Never rejects. */
  readonly ready: Promise<void>;
  readonly #recursive: boolean;
  readonly #listener: TreeListener;
  readonly #root: Promise<Root>;
  readonly #watches = new Map<string, FolderWatch>();
  #work: Promise<void>;
  #closed = false;
  #complete = true;
  #timer: NodeJS.Timeout | undefined;
  #changeTime: bigint | undefined;
  #ownChanges = 0;
  #polling = false;

  /** With `polled`, the top folder's change time is compared too: inotify does not see what other machines do. */
  constructor(
    folder: Descriptor,
    { recursive, polled }: { recursive: boolean; polled: boolean },
    listener: TreeListener,
  ) {
    this.#recursive = recursive;
    this.#listener = listener;
    this.#root = Root.beneath(folder, "");
    this.#work = this.#guard(async () => {
      if (polled) await this.#startPolling();
      await this.#crawl("", false);
    });
    this.ready = recursive ? Promise.race([this.#work, delay(MAX_READY_MS, undefined, { ref: false })]) : this.#work;
  }

  /** Watches a folder that has appeared, if this is a whole tree. With `announce`, its entries are told as added. */
  add(path: string, announce: boolean): boolean {
    if (this.#recursive) this.#work = this.#work.then(() => this.#guard(() => this.#crawl(path, announce)));
    return this.#recursive;
  }

  /** This process has changed the top folder, so its new change time is no news. */
  expectChange(): void {
    if (!this.#timer) return;
    this.#ownChanges++;
    this.#changeTime = undefined;
    void this.#poll();
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#timer);
    for (const path of this.#watches.keys()) this.#drop(path);
    await this.#work;
    await (await this.#root.catch(() => undefined))?.close();
  }

  async #guard(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (this.#complete && !this.#closed) {
        this.#listener.incomplete(
          hasErrno(error, Errno.ENOSPC) ? "fs.inotify.max_user_watches is reached" : (error as Error).message,
        );
      }
      this.#complete = false;
      if (!this.#watches.has("")) await this.#startPolling();
    }
  }

  /** Breadth first, so that the folders nearest the client's view are the ones within the limits. */
  async #crawl(top: string, announce: boolean): Promise<void> {
    const root = await this.#root;
    let entries = 0;
    await walkFolders(root, top, async (folder, reader, enter) => {
      if (this.#closed) return;
      if (folder !== "" && subfolders >= MAX_SUBFOLDERS)
        throw new Error(`${MAX_SUBFOLDERS} folders are watched already`);
      const seen: Seen = { names: announce ? new Set() : undefined };
      try {
        await this.#watch(root, folder, seen);
        while (this.#recursive && !reader.ended && !this.#closed && entries < MAX_ENTRIES) {
          for (const { name, isDirectory } of await reader.read()) {
            entries++;
            // Each announced folder comes back through `add`.
            if (isDirectory && !announce) enter(name);
            if (announce && !seen.names?.has(name))
              this.#event(folder, { kind: "added", name, isDirectory, cookie: 0 });
          }
        }
      } finally {
        seen.names = undefined;
      }
    });
    if (entries >= MAX_ENTRIES && !announce) throw new Error(`the tree has more than ${MAX_ENTRIES} entries`);
  }

  async #watch(root: Root, folder: string, seen: Seen): Promise<void> {
    const watch: FolderWatch = await watchFolder(root, folder, true, {
      event: (event) => {
        seen.names?.add(event.name);
        this.#event(folder, event);
      },
      lost: (reason) => {
        if (reason === "gone" && this.#watches.get(folder) === watch) this.#drop(folder);
        if (reason === "gone" || folder !== "") return;
        this.#listener.lost();
        this.add("", false);
      },
    });
    this.#drop(folder);
    this.#watches.set(folder, watch);
    if (folder !== "") subfolders++;
    if (this.#closed) this.#drop(folder);
  }

  #event(folder: string, event: FolderEvent): void {
    if (event.name.startsWith(LINK_PREFIX) || (event.name === PRIVATE_FOLDER && event.isDirectory)) return;
    const path = childOf(folder, event.name);
    if (event.isDirectory && event.kind === "moved out") {
      for (const other of this.#watches.keys()) if (`${other}/`.startsWith(`${path}/`)) this.#drop(other);
    }
    if (folder === "" && event.kind !== "written" && event.kind !== "attributes") this.expectChange();
    this.#listener.event(path, event);
  }

  #drop(path: string): void {
    this.#watches.get(path)?.close();
    if (this.#watches.delete(path) && path !== "") subfolders--;
  }

  async #startPolling(): Promise<void> {
    if (this.#closed) return;
    this.#timer ??= setInterval(() => void this.#poll(), POLL_MS).unref();
    await this.#poll();
  }

  async #poll(): Promise<void> {
    if (this.#polling) return;
    const ownChanges = this.#ownChanges;
    this.#polling = true;
    const record = await this.#root.then(glanceAt, () => undefined);
    this.#polling = false;
    if (!record || this.#closed) return;
    if (ownChanges !== this.#ownChanges) return this.#poll();
    if (this.#changeTime !== undefined && this.#changeTime !== record.changed) this.#listener.lost();
    this.#changeTime = record.changed;
  }
}
