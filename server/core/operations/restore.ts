import { setTimeout as sleep } from "node:timers/promises";
import { orUndo } from "../../async/soon.ts";
import { parsePath } from "../../names/index.ts";
import { READ_ACCESS, WRITE_ACCESS } from "../../security/access-mask.ts";
import type { Reporter } from "../../telemetry/reporter.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { clientPath } from "../model/lookup/client-names.ts";
import { lookup } from "../model/lookup/index.ts";
import type { Ofile } from "../model/ofile.ts";
import type { OpenFiles } from "../model/open-files.ts";
import type { Share } from "../model/share.ts";
import type { DurableHandles } from "../services/durable/durable-handles.ts";
import { lockSequencesOf } from "../services/durable/lock-replays.ts";
import { type SavedHandle, savedIdOf } from "../services/durable/saved-handle.ts";
import type { DirectoryLeases } from "../services/leases/directory-leases.ts";
import { Caching } from "../services/leases/lease.ts";
import type { Leases } from "../services/leases/leases.ts";
import { DIGEST_MS } from "../services/leases/listing-digest.ts";
import type { Locks } from "../services/locks/locks.ts";
import type { Closer } from "./closer.ts";

const RETAKE_MS = 100;
/** The storage frees a former server's locks one after another, so some may go a moment after it is seen to begin. */
const LAST_TRIES = 10;
const LOCK_TAKEN = "another process has taken one of its locks";

/** Opens again what the last process had open. Nothing here keeps a share from being served. */
export class Restorer {
  constructor(
    private readonly openFiles: OpenFiles,
    private readonly locks: Locks,
    private readonly leases: Leases,
    private readonly directoryLeases: DirectoryLeases,
    private readonly durable: DurableHandles,
    private readonly closer: Closer,
    private readonly reporter: Reporter,
    private readonly formerLocksLinger: () => boolean,
  ) {}

  async restore(share: Share): Promise<void> {
    if (share.config.readOnly) return;
    const { durable, reporter } = this;
    const handles = await durable.store.load(share).catch((error: unknown) => {
      reporter.report(`reading the saved handles of ${share.name}`, error);
      return [];
    });
    const tryOne = (saved: SavedHandle): Promise<[Ofile, SavedHandle][]> =>
      this.#reopen(share, saved).then(
        (ofile) => [[ofile, saved]],
        (error: unknown) => {
          reporter.report(`restoring a handle of ${share.name}/${saved.path}`, error);
          if (saved.durability.persistent)
            reporter.background("dropping a saved handle", durable.store.drop(share, saved.id));
          return [];
        },
      );
    const restored = (await Promise.all(handles.map(tryOne))).flat();
    if (restored.length > 0)
      reporter.log.info({ share: share.name, handles: restored.length }, "restored the open handles");
    for (const [ofile, { changeTime }] of restored) {
      durable.keep(ofile, true);
      // Another process changed the file meanwhile, so its client's cache is out of date.
      const isStale = changeTime !== undefined && BigInt(changeTime) !== ofile.openedAs.inodeChangeTime;
      if (isStale) this.leases.of(ofile)?.revoke(Caching.ALL);
    }
    const deadline = Date.now() + DIGEST_MS;
    const folders = restored.filter(([ofile]) => ofile.isDirectory);
    await Promise.all(folders.map(([ofile, { listing }]) => this.directoryLeases.resume(ofile, listing, deadline)));
  }

  async #reopen(share: Share, saved: SavedHandle): Promise<Ofile> {
    const { id, user, access, shareAccess, options, stream } = saved;
    share.grantFor(user);
    const mode = stream !== "" ? "none" : access & WRITE_ACCESS ? "write" : access & READ_ACCESS ? "read" : "none";
    const { path, found } = await lookup(share, parsePath(clientPath(share, saved.path)).components, mode);
    if (!found) throw new SmbError(Status.OBJECT_NAME_NOT_FOUND, "the file is gone");
    const { file, stat } = found;
    try {
      if (
        savedIdOf(stat) !== BigInt(saved.fileId) ||
        BigInt.asUintN(64, stat.generation) !== BigInt(saved.generation)
      ) {
        throw new SmbError(Status.OBJECT_NAME_NOT_FOUND, "another file has its name now");
      }
      if (this.openFiles.get(id)) throw new SmbError(Status.DUPLICATE_OBJECTID, "its id is taken");
      const ofile = this.openFiles.add(path, found, stream, { share, user, access, shareAccess, options }, id);
      await orUndo(
        () => this.#relock(ofile, saved),
        () => this.closer.discard(ofile),
      );
      this.#applyState(ofile, saved);
      return ofile;
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** A client must not go on as if it still had a lock that another process has taken since. */
  async #relock(ofile: Ofile, { locks }: SavedHandle): Promise<void> {
    const ranges = locks.map((lock) => ({ ...lock, offset: BigInt(lock.offset), length: BigInt(lock.length) }));
    const lingering = this.formerLocksLinger();
    if (await this.locks.restore(ofile, ranges)) return;
    if (!lingering) throw new SmbError(Status.LOCK_NOT_GRANTED, LOCK_TAKEN);
    this.reporter.background(`restoring the locks of ${ofile.share.name}/${ofile.path}`, this.#inherit(ofile));
  }

  /** A frozen server keeps its locks, and NFS those of a dead one. Until they go, they keep other processes out for us. */
  async #inherit(ofile: Ofile): Promise<void> {
    for (let tries = 0; tries < LAST_TRIES; tries += Number(!this.formerLocksLinger())) {
      await sleep(RETAKE_MS, undefined, { ref: false });
      if (ofile.closed || (await this.locks.retake(ofile).catch(() => false))) return;
    }
    await this.closer.discard(ofile);
    throw new SmbError(Status.LOCK_NOT_GRANTED, LOCK_TAKEN);
  }

  #applyState(ofile: Ofile, saved: SavedHandle): void {
    const { durability, origin, createAction, appInstanceId } = saved;
    ofile.position = saved.position;
    ofile.deleteOnClose = saved.deleteOnClose;
    if (saved.nameDeletePending) ofile.link.deletedBy = ofile;
    if (saved.streamDeletePending) ofile.stream.deletedBy = ofile;
    if (saved.keptWriteTime !== undefined) ofile.keptWriteTime = BigInt(saved.keptWriteTime);
    this.durable.note(ofile, { durability, origin, createAction, appInstanceId });
    for (const [slot, number] of saved.lockSequences) lockSequencesOf(ofile).set(slot, number);
    if (saved.caching) this.leases.restore(ofile, saved.caching);
  }
}
