import { MAX_NAME_LENGTH, parsePath } from "../../names/index.ts";
import { Access } from "../../security/access-mask.ts";
import type { Soon } from "../../soon.ts";
import { DirectoryReader } from "../../storage/directory-reader.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { lookup } from "../lookup/index.ts";
import type { Ofile } from "../ofile.ts";
import { checkConnected } from "../open/attempt.ts";
import type { Caller, Session } from "../session.ts";
import type { Tree } from "../tree.ts";
import type { Query } from "./entry.ts";
import { Odir } from "./odir.ts";
import type { Folder } from "./source.ts";

/** SMB1's ids have 16 bits, and clients give 0 and 0xFFFF other meanings. */
const LAST_ID = 0xfffe;
const MAX_RECYCLABLE = 256;

/** The odirs of one tree. */
export class OdirTable implements Iterable<Odir> {
  readonly #tree: Tree;
  readonly #odirs = new Map<number, Odir>();
  readonly #byOfile = new Map<Ofile, Odir>();
  #lastId = 0;

  constructor(tree: Tree) {
    this.#tree = tree;
  }

  [Symbol.iterator](): Iterator<Odir> {
    return this.#odirs.values();
  }

  /**
   * Opens a search of the folder at a client path, and holds it for `use`. If `use` fails, no odir is left behind.
   * A folder that is missing gives OBJECT_NAME_NOT_FOUND, and one that is a file, OBJECT_PATH_NOT_FOUND.
   */
  async openPath<T>(caller: Caller, folderPath: string, query: Query, use: (odir: Odir) => Soon<T>): Promise<T> {
    const share = this.#tree.disk;
    const { components, stream } = parsePath(folderPath);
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
  holdOn<T>(ofile: Ofile, query: Query, use: (odir: Odir, isNew: boolean) => Promise<T>): Promise<T> {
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
    const odir = existing ?? this.#add({ session: ofile.session, tree: this.#tree }, folder, query, ofile);
    return odir.hold(() => use(odir, !existing));
  }

  /** Holds the search with this id for `use`. A user finds only their own. */
  async hold<T>(id: number, session: Session, use: (odir: Odir) => Soon<T>): Promise<T> {
    const odir = this.#odirs.get(id);
    if (odir?.session !== session || odir.state === "closing") throw new SmbError(Status.INVALID_HANDLE);
    return odir.hold(use);
  }

  closeOn(ofile: Ofile): void {
    this.#byOfile.get(ofile)?.close();
  }

  closeWhere(chosen: (odir: Odir) => boolean): void {
    for (const odir of this.#odirs.values()) if (chosen(odir)) odir.close();
  }

  #add(caller: Caller, folder: Folder, query: Query, ofile?: Ofile): Odir {
    const { core } = this.#tree;
    checkConnected(caller);
    checkPattern(query);
    this.#recycle();
    core.checkLimit("maxOdirs", core.odirs.size, Status.TOO_MANY_OPENED_FILES);
    if (this.#odirs.size === LAST_ID) throw core.refuse("maxOdirs", Status.TOO_MANY_OPENED_FILES);
    do this.#lastId = (this.#lastId % LAST_ID) + 1;
    while (this.#odirs.has(this.#lastId));
    const odir: Odir = new Odir(this.#lastId, caller, folder, query, ofile, () => {
      this.#odirs.delete(odir.id);
      if (ofile) this.#byOfile.delete(ofile);
      core.odirs.delete(odir);
    });
    this.#odirs.set(odir.id, odir);
    if (ofile) this.#byOfile.set(ofile, odir);
    core.odirs.add(odir);
    folder.share.metrics.odirOpened();
    return odir;
  }

  #recycle(): void {
    const { core } = this.#tree;
    const full = core.odirs.size >= core.config.limits.maxOdirs;
    if (!full && this.#odirs.size < MAX_RECYCLABLE) return;
    const idle = [...this]
      .filter((odir) => odir.recyclable && odir.state === "open")
      .sort((a, b) => a.usedAt - b.usedAt);
    if (full || idle.length >= MAX_RECYCLABLE) idle[0]?.close();
  }
}

function checkPattern({ pattern }: Query): void {
  if (pattern.length > MAX_NAME_LENGTH || /[\\/:]/.test(pattern)) throw new SmbError(Status.OBJECT_NAME_INVALID);
}
