import type { Soon } from "../../../async/soon.ts";
import { MAX_NAME_LENGTH, parsePath } from "../../../names/index.ts";
import { Access } from "../../../security/access-mask.ts";
import { DirectoryReader } from "../../../storage/directory-reader.ts";
import { parentOf } from "../../../storage/paths.ts";
import type { Reporter } from "../../../telemetry/reporter.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import type { Quota } from "../../model/limits.ts";
import { lookup } from "../../model/lookup/index.ts";
import type { Ofile } from "../../model/ofile.ts";
import { type Caller, checkConnected } from "../../model/session.ts";
import type { Settings } from "../../model/settings.ts";
import type { Share } from "../../model/share.ts";
import type { Tree } from "../../model/tree.ts";
import type { PreviousVersions } from "../previous-versions.ts";
import type { Query } from "./entry.ts";
import { Odir } from "./odir.ts";
import type { Folder } from "./source.ts";

/** SMB1's ids have 16 bits, and clients give 0 and 0xFFFF other meanings. */
const LAST_ID = 0xfffe;
const MAX_RECYCLABLE = 256;

/** Every open search. An id is one tree's. */
export class Searches implements Iterable<Odir> {
  readonly #all = new Set<Odir>();
  readonly #byTree = new WeakMap<Tree, { odirs: Map<number, Odir>; lastId: number }>();
  readonly #byOfile = new Map<Ofile, Odir>();

  constructor(
    private readonly quota: Quota,
    private readonly settings: Settings,
    private readonly reporter: Reporter,
    private readonly versions: PreviousVersions,
  ) {}

  [Symbol.iterator](): Iterator<Odir> {
    return this.#all.values();
  }

  /**
   * Opens a search of the folder at a client path, and holds it for `use`. If `use` fails, no odir is left behind.
   * A folder that is missing gives OBJECT_NAME_NOT_FOUND, and one that is a file, OBJECT_PATH_NOT_FOUND.
   */
  async openPath<T>(caller: Caller, folderPath: string, query: Query, use: (odir: Odir) => Soon<T>): Promise<T> {
    const live = { share: caller.tree.disk, path: folderPath };
    const { share, path } = (await this.versions.named(live.share, folderPath)) ?? live;
    const { components, stream } = parsePath(path);
    if (stream !== undefined) throw new SmbError(Status.OBJECT_NAME_INVALID);
    const { found } = await lookup(share, components, "none");
    if (!found) throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
    const { stat, realPath, file } = found;
    await file.close();
    if (stat.kind !== "directory") throw new SmbError(Status.OBJECT_PATH_NOT_FOUND);
    if (!(share.allowedAccess(caller.session.user, stat, query.backupIntent) & Access.LIST_DIRECTORY)) {
      throw new SmbError(Status.ACCESS_DENIED);
    }
    const reader = (): DirectoryReader => new DirectoryReader(share.volume.root, realPath);
    const odir = this.#add(caller, { share, stat, path: () => realPath, reader }, query);
    return odir.hold(use).catch((error: unknown) => {
      odir.close();
      throw error;
    });
  }

  /** Holds the search of a folder's handle for `use`. The first request opens it, and is told so. */
  holdOn<T>(caller: Caller, ofile: Ofile, query: Query, use: (odir: Odir, isNew: boolean) => Promise<T>): Promise<T> {
    if (!ofile.isDirectory) throw new SmbError(Status.INVALID_PARAMETER, "the handle is no folder");
    ofile.require(Access.LIST_DIRECTORY);
    checkPattern(query);
    const existing = this.#byOfile.get(ofile);
    const folder: Folder = {
      share: ofile.share,
      stat: ofile.openedAs,
      path: () => ofile.linkTarget ?? ofile.path,
      reader: () => new DirectoryReader(ofile.file.descriptor),
    };
    const odir = existing ?? this.#add(caller, folder, query, ofile);
    return odir.hold(() => use(odir, !existing));
  }

  /** Holds the search with this id for `use`. A user finds only their own. */
  async hold<T>({ session, tree }: Caller, id: number, use: (odir: Odir) => Soon<T>): Promise<T> {
    const odir = this.#byTree.get(tree)?.odirs.get(id);
    if (odir?.session !== session || odir.state === "closing") throw new SmbError(Status.INVALID_HANDLE);
    return odir.hold(use);
  }

  closeOn(ofile: Ofile): void {
    this.#byOfile.get(ofile)?.close();
  }

  closeWhere(chosen: (odir: Odir) => boolean): void {
    for (const odir of this.#all) if (chosen(odir)) odir.close();
  }

  /** One of our own clients has changed the entry at `path`. */
  entryChanged(share: Share, path: string): void {
    if (this.#all.size === 0) return;
    const folder = parentOf(path);
    for (const odir of this.#all) if (odir.share === share && odir.path === folder) odir.folderChanged();
  }

  #add(caller: Caller, folder: Folder, query: Query, ofile?: Ofile): Odir {
    checkConnected(caller);
    checkPattern(query);
    const table = this.#byTree.get(caller.tree) ?? { odirs: new Map<number, Odir>(), lastId: 0 };
    const { odirs } = table;
    this.#byTree.set(caller.tree, table);
    this.#recycle(odirs);
    if (odirs.size === LAST_ID) throw this.quota.refuse();
    this.quota.take();
    do table.lastId = (table.lastId % LAST_ID) + 1;
    while (odirs.has(table.lastId));
    const odir: Odir = new Odir(table.lastId, caller, folder, query, this.settings, this.reporter, () => {
      odirs.delete(odir.id);
      if (ofile) this.#byOfile.delete(ofile);
      this.#all.delete(odir);
      this.quota.give();
    });
    odirs.set(odir.id, odir);
    if (ofile) this.#byOfile.set(ofile, odir);
    this.#all.add(odir);
    folder.share.metrics.odirOpened();
    return odir;
  }

  #recycle(odirs: Map<number, Odir>): void {
    const { isFull } = this.quota;
    if (!isFull && odirs.size < MAX_RECYCLABLE) return;
    const idle = [...odirs.values()]
      .filter((odir) => odir.recyclable && odir.state === "open")
      .sort((a, b) => a.usedAt - b.usedAt);
    if (isFull || idle.length >= MAX_RECYCLABLE) idle[0]?.close();
  }
}

function checkPattern({ pattern }: Query): void {
  if (pattern.length > MAX_NAME_LENGTH || /[\\/:]/.test(pattern)) throw new SmbError(Status.OBJECT_NAME_INVALID);
}
