import { parsePath } from "../../names/index.ts";
import { orUndo } from "../../soon.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { holdLease } from "../caching/grant.ts";
import { Lease } from "../caching/lease.ts";
import { clientPath } from "../lookup/client-names.ts";
import { lookup } from "../lookup/index.ts";
import { Node } from "../node.ts";
import { Ofile } from "../ofile.ts";
import { READ_ACCESS, WRITE_ACCESS } from "../open/access.ts";
import type { Share } from "../share.ts";
import type { HandleStore } from "./handle-store.ts";
import { lockSequencesOf } from "./lock-replays.ts";
import { type SavedHandle, savedIdOf } from "./saved-handle.ts";

interface Restored {
  ofile: Ofile;
  /** Another process changed the file meanwhile, so its client's cache is out of date. */
  stale: boolean;
}

/** Opens again what the last process had open. Nothing here keeps the share from being served. */
export async function restoreHandles(share: Share, store: HandleStore): Promise<Restored[]> {
  const { core } = share;
  const saved = await store.load(share).catch((error: unknown) => {
    core.report(`reading the saved handles of ${share.name}`, error);
    return [];
  });
  const restored: Restored[] = [];
  await Promise.all(
    saved.map(async (handle) => {
      try {
        restored.push(await reopen(share, handle));
      } catch (error) {
        core.report(`restoring a handle of ${share.name}/${handle.path}`, error);
        if (handle.durability.persistent) core.background("dropping a saved handle", store.drop(share, handle.id));
      }
    }),
  );
  if (restored.length > 0) core.log.info({ share: share.name, handles: restored.length }, "restored the open handles");
  return restored;
}

async function reopen(share: Share, saved: SavedHandle): Promise<Restored> {
  const { id, user, access, shareAccess, options, stream } = saved;
  share.grantFor(user);
  const mode = stream !== "" ? "none" : access & WRITE_ACCESS ? "write" : access & READ_ACCESS ? "read" : "none";
  const { path, found } = await lookup(share, parsePath(clientPath(share, saved.path)).components, mode);
  if (!found) throw new SmbError(Status.OBJECT_NAME_NOT_FOUND, "the file is gone");
  const { file, stat, entryKey } = found;
  try {
    if (savedIdOf(stat) !== BigInt(saved.fileId) || BigInt.asUintN(64, stat.generation) !== BigInt(saved.generation)) {
      throw new SmbError(Status.OBJECT_NAME_NOT_FOUND, "another file has its name now");
    }
    if (share.core.ofiles.has(id)) throw new SmbError(Status.DUPLICATE_OBJECTID, "its id is taken");

    const where = Node.placeFor(share, stat, path, entryKey, stream);
    const ofile = new Ofile(where, { id, share, user, file, access, shareAccess, options });
    if (found.realPath !== path) ofile.linkTarget = found.realPath;
    await orUndo(
      () => relock(ofile, saved),
      () => ofile.discard(),
    );
    applyState(ofile, saved);
    return { ofile, stale: saved.changeTime !== undefined && BigInt(saved.changeTime) !== stat.inodeChangeTime };
  } catch (error) {
    await file.close();
    throw error;
  }
}

/** A client must not go on as if it still had a lock that another process has taken since. */
async function relock(ofile: Ofile, saved: SavedHandle): Promise<void> {
  const locks = saved.locks.map(({ offset, length, exclusive }) =>
    ofile.stream.locks.restore(ofile, { offset: BigInt(offset), length: BigInt(length), exclusive }),
  );
  if (locks.length > 0 && (await ofile.core.kernelLocks.take(ofile, locks))) {
    throw new SmbError(Status.LOCK_NOT_GRANTED, "another process has taken one of its locks");
  }
}

function applyState(ofile: Ofile, saved: SavedHandle): void {
  const { core, stream, link } = ofile;
  ofile.createAction = saved.createAction;
  ofile.position = saved.position;
  ofile.deleteOnClose = saved.deleteOnClose;
  if (saved.nameDeletePending) link.deletedBy = ofile;
  if (saved.streamDeletePending) stream.deletedBy = ofile;
  if (saved.keptWriteTime !== undefined) ofile.keptWriteTime = BigInt(saved.keptWriteTime);
  ofile.durability = saved.durability;
  ofile.origin = saved.origin;
  ofile.appInstanceId = saved.appInstanceId;
  for (const [slot, number] of saved.lockSequences) lockSequencesOf(ofile).set(slot, number);
  if (saved.caching) {
    const lease = core.leases.get(saved.caching.lease) ?? new Lease(core, stream, saved.caching);
    // A lease can be raised between the saves of two of its handles.
    lease.state |= saved.caching.state;
    lease.epoch = Math.max(lease.epoch, saved.caching.lease?.epoch ?? 0);
    holdLease(ofile, lease);
  }
}
