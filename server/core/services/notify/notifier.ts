/** Tells watches of changes. Paths here are absolute, so that two shares of one folder hear of each other's. */
import type { Waiting } from "../../../async/waiting.ts";
import { MultiMap } from "../../../collections/multi-map.ts";
import { Access } from "../../../security/access-mask.ts";
import { parentOf } from "../../../storage/paths.ts";
import type { Reporter } from "../../../telemetry/reporter.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import type { Limits, Quota } from "../../model/limits.ts";
import { clientPath } from "../../model/lookup/client-names.ts";
import type { Node } from "../../model/node.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { OpenFiles } from "../../model/open-files.ts";
import type { Share } from "../../model/share.ts";
import type { NameChanges } from "../name-changes.ts";
import { type Change, FileAction, filterForName, NotifyFilter } from "./changes.ts";
import { OutsideChanges } from "./outside-changes.ts";
import { type NotifyRequest, Watch } from "./watch.ts";

const MAX_KEPT_BYTES = 8 * 1024 * 1024;

interface Placed {
  watch: Watch;
  folder: string;
  /** Settles when other processes' changes are seen too. */
  ready: Promise<void>;
  stop(): void;
}

export class Notifier {
  readonly #quota: Quota;
  readonly #placed = new Map<Ofile, Placed>();
  readonly #byFolder = new MultiMap<string, Watch>();
  readonly #budget = { bytes: MAX_KEPT_BYTES };
  readonly #outside: OutsideChanges;
  /** Files whose renaming handle is still open. */
  readonly #renamedFiles = new Set<string>();

  constructor(openFiles: OpenFiles, nameChanges: NameChanges, limits: Limits, reporter: Reporter) {
    this.#quota = limits.watches;
    this.#outside = new OutsideChanges(openFiles, nameChanges, limits, reporter, {
      changed: (path, action, filter) => this.#changed(path, action, filter),
      moved: (from, to, directory) => this.#moved(from, to, directory),
      lost: (folder) => {
        for (const watch of this.#byFolder.of(folder)) watch.overflow();
      },
    });
  }

  /**
   * Gives the next changes in the folder, as FILE_NOTIFY_INFORMATION. No bytes mean that more has changed than can be
   * told. Throws NOTIFY_CLEANUP when the handle is closed.
   */
  async wait(ofile: Ofile, request: NotifyRequest, waiting: Waiting): Promise<Buffer> {
    if (!ofile.isDirectory) throw new SmbError(Status.INVALID_PARAMETER, "only a folder can be watched");
    ofile.require(Access.LIST_DIRECTORY);
    if (!ofile.caller) throw new SmbError(Status.FILE_CLOSED);
    if (ofile.deletePending) throw new SmbError(Status.DELETE_PENDING);
    const { watch, ready } = this.#placed.get(ofile) ?? this.#begin(ofile, request);
    const waits = !watch.hasNews;
    const next = watch.next(request.maxBytes, waiting.signal);
    if (waits && (await Promise.race([next.then(() => false), ready.then(() => true)]))) waiting.pending();
    return next;
  }

  /** The core calls this after a change of its own. */
  report(share: Share, diskPath: string, action: number, filter: number, stream?: string): void {
    if (this.#placed.size === 0) return;
    const path = share.absolutePath(diskPath);
    this.#outside.claim(path, action, filter === NotifyFilter.DIR_NAME);
    this.#changed(path, action, filter, stream);
  }

  renamed(share: Share, fromPath: string, toPath: string, directory: boolean): void {
    const [from, to] = [share.absolutePath(fromPath), share.absolutePath(toPath)];
    this.#renamedFiles.delete(from);
    if (this.#placed.size === 0) return;
    this.#outside.claimMove(from, to, directory);
    this.#moved(from, to, directory);
    if (!directory) this.#renamedFiles.add(to);
    const moved = directory
      ? [...this.#placed.values()].filter((it) => it.folder !== it.watch.ofile.link.absolutePath)
      : [];
    for (const { watch } of moved) {
      this.#remove(watch.ofile);
      this.#place(watch);
    }
  }

  closed(ofile: Ofile): void {
    this.#remove(ofile)?.fail(Status.NOTIFY_CLEANUP);
    // Windows does this, and programs that save by renaming a new file over the old are noticed by it.
    if (this.#renamedFiles.size > 0 && this.#renamedFiles.delete(ofile.link.absolutePath)) {
      this.#changed(ofile.link.absolutePath, FileAction.MODIFIED, NotifyFilter.ATTRIBUTES | NotifyFilter.CREATION);
    }
  }

  /** Watchers have to let go of a folder before it can be deleted. */
  deletePending(node: Node): void {
    for (const ofile of node.ofiles) this.#placed.get(ofile)?.watch.fail(Status.DELETE_PENDING);
  }

  #begin(ofile: Ofile, request: NotifyRequest): Placed {
    if (this.#quota.isFull) throw this.#quota.refuse();
    return this.#place(new Watch(ofile, request, this.#budget));
  }

  #place(watch: Watch): Placed {
    const folder = watch.ofile.link.absolutePath;
    const placed = { watch, folder, ...this.#outside.follow(watch.ofile, watch.recursive) };
    this.#placed.set(watch.ofile, placed);
    this.#quota.add();
    this.#byFolder.add(folder, watch);
    return placed;
  }

  #remove(ofile: Ofile): Watch | undefined {
    const placed = this.#placed.get(ofile);
    if (!placed) return undefined;
    this.#placed.delete(ofile);
    this.#quota.give();
    this.#byFolder.delete(placed.folder, placed.watch);
    placed.stop();
    return placed.watch;
  }

  #changed(path: string, action: number, filter: number, stream?: string): void {
    for (const [watch, name] of this.#watchesOf(path, filter)) {
      tell(watch, [{ action, name: stream === undefined ? name : `${name}:${stream}` }]);
    }
  }

  /** A move to another folder is a removal and an addition, even for a watch that sees both. */
  #moved(from: string, to: string, directory: boolean): void {
    const [leaving, coming] = [from, to].map((path) => this.#watchesOf(path, filterForName(directory))) as [
      Names,
      Names,
    ];
    for (const watch of new Set([...leaving.keys(), ...coming.keys()])) {
      const [old, name] = [leaving.get(watch), coming.get(watch)];
      const renamed = old !== undefined && name !== undefined && parentOf(from) === parentOf(to);
      const changes: Change[] = [];
      if (old !== undefined)
        changes.push({ action: renamed ? FileAction.RENAMED_OLD_NAME : FileAction.REMOVED, name: old });
      if (name !== undefined) changes.push({ action: renamed ? FileAction.RENAMED_NEW_NAME : FileAction.ADDED, name });
      tell(watch, changes);
    }
  }

  #watchesOf(path: string, filter: number): Names {
    const names: Names = new Map();
    for (let folder = path, depth = 0; folder !== ""; depth++) {
      folder = parentOf(folder);
      for (const watch of this.#byFolder.of(folder)) {
        const { share } = watch.ofile;
        if (!(watch.filter & filter) || (depth > 0 && !watch.recursive) || isPrivate(share, path)) continue;
        names.set(watch, clientPath(share, path.slice(folder.length + 1)));
      }
    }
    return names;
  }
}

/** What each watch calls a path. */
type Names = Map<Watch, string>;

function tell(watch: Watch, changes: Change[]): void {
  // A name could be one that this user's listings leave out.
  if (watch.ofile.share.config.accessBasedEnumeration) watch.overflow();
  else watch.add(changes);
}

function isPrivate(share: Share, absolutePath: string): boolean {
  return share.volume.isOutOfReach(share.diskPath(absolutePath));
}
