import { andThen, orUndo, type Soon } from "../../soon.ts";
import { hasStatus, Status } from "../../wire/status.ts";
import { audit } from "../audit.ts";
import { reportChange } from "../changes.ts";
import { FileAction, filterForName, NotifyFilter } from "../notify/index.ts";
import type { Ofile } from "../ofile.ts";

/** Ends an open, and carries out a pending delete if it was the last (MS-FSA 2.1.5.5). */
export function closeOfile(ofile: Ofile): Soon<void> {
  ofile.detach();
  ofile.core.ofiles.delete(ofile.id);
  // A write that is still under way must land before another client can lock or cache its range.
  const deletes = andThen(ofile.changesUnderWay, () => ofile.deleteOnClose && mayDelete(ofile));
  return andThen(deletes, (it) => leaveNode(ofile, it));
}

function leaveNode(ofile: Ofile, deletes: boolean): Soon<void> {
  const { core, node, link, stream } = ofile;
  if (deletes) {
    (stream.name === "" ? link : stream).deletedBy ??= ofile;
    if (ofile.isDirectory && link.ofiles.size > 1) core.notifier.deletePending(node);
  }
  const locks = stream.locks.unlockAll(ofile);
  const unlocking = locks.length > 0 ? core.kernelLocks.release(ofile, locks) : undefined;
  node.remove(ofile);
  ofile.lease?.remove(ofile);

  const close = (): Soon<void> => andThen(unlocking, () => closeFile(ofile));
  return andThen(
    orUndo(() => tellOfClose(ofile), close),
    close,
  );
}

/** Tells the saved state, the disk and those who watch. */
function tellOfClose(ofile: Ofile): Soon<unknown> {
  const forgotten = ofile.core.durable.closed(ofile);
  const deletion = carryOutDelete(ofile);
  if (deletion instanceof Promise) return Promise.all([forgotten, deletion]);
  return andThen(forgotten, () => {
    if (ofile.modified) ofile.notifyModified(NotifyFilter.LAST_WRITE | NotifyFilter.SIZE);
  });
}

/** NFS reports a failed write at the close. Any other close has nothing to tell the client. */
function closeFile({ core, file, modified }: Ofile): Soon<void> {
  return modified ? file.descriptor.closeSoon() : core.background("closing a file", file.descriptor.closeAfterReply());
}

function mayDelete({ isDirectory, link, file }: Ofile): Soon<boolean> {
  const isLast = link.ofiles.size === 1;
  // Looking into the folder also sees off what is left of the files that were deleted from it.
  if (!isDirectory || (isLast && !file.openedAs.fileSystem.sillyName)) return true;
  return file.isEmptyDirectory().catch(() => isLast);
}

function carryOutDelete(ofile: Ofile): Soon<void> {
  const { core, link, stream } = ofile;
  const change = (work: () => Promise<void>): Soon<void> => core.namespace.change([link.absolutePath], work);
  const nameDeleter = link.deletedBy;
  if (nameDeleter && link.ofiles.size === 0) return change(() => deleteName(ofile, nameDeleter));
  const streamDeleter = stream.deletedBy;
  if (streamDeleter && stream.ofiles.size === 0) return change(() => deleteStream(ofile, streamDeleter));
}

async function deleteName({ file }: Ofile, deleter: Ofile): Promise<void> {
  const { share, path, node, link } = deleter;
  // What becomes of a file's last writes is of no interest, once it is deleted.
  if (file.openedAs.fileSystem.sillyName) await file.close().catch(() => undefined);
  try {
    await share.volume.remove(path, link.entryKey);
  } catch (error) {
    // As on Windows, a folder that has gained a file just stays. A name that another process took away is gone already.
    if (hasStatus(error, Status.DIRECTORY_NOT_EMPTY, Status.OBJECT_NAME_NOT_FOUND)) return;
    throw error;
  }
  reportChange(share, path, FileAction.REMOVED, filterForName(node.isDirectory));
  audit("delete", deleter);
}

async function deleteStream(last: Ofile, deleter: Ofile): Promise<void> {
  await last.file.streams.remove(last.stream.name);
  last.notify(FileAction.REMOVED_STREAM, NotifyFilter.STREAM_NAME);
  audit("delete", deleter);
}
