import { hasStatus, Status } from "../../wire/status.ts";
import { audit } from "../audit.ts";
import { reportChange } from "../changes.ts";
import { FileAction, filterForName, NotifyFilter } from "../notify/index.ts";
import type { Ofile } from "../ofile.ts";

/** Ends an open, and carries out a pending delete if it was the last (MS-FSA 2.1.5.5). */
export async function closeOfile(ofile: Ofile): Promise<void> {
  const { core, node, link, stream } = ofile;
  ofile.detach();
  core.ofiles.delete(ofile.id);
  // A write that is still under way must land before another client can lock or cache its range.
  if (ofile.changesUnderWay) await ofile.changesUnderWay;
  if (ofile.deleteOnClose && (!ofile.isDirectory || link.ofiles.size === 1 || (await isEmpty(ofile)))) {
    (stream.name === "" ? link : stream).deletedBy ??= ofile;
    if (ofile.isDirectory && link.ofiles.size > 1) core.notifier.deletePending(node);
  }
  stream.locks.unlockAll(ofile);
  node.remove(ofile);
  ofile.lease?.remove(ofile);

  try {
    const forgotten = core.durable.closed(ofile);
    const deletion = carryOutDelete(ofile);
    if (forgotten || deletion) await Promise.all([forgotten, deletion]);
    if (!deletion && ofile.modified) ofile.notifyModified(NotifyFilter.LAST_WRITE | NotifyFilter.SIZE);
  } finally {
    // NFS reports a failed write at the close. Any other close has nothing to tell the client.
    if (ofile.modified) await ofile.file.close();
    else core.background("closing a file", ofile.file.descriptor.close(true));
  }
}

function isEmpty(ofile: Ofile): Promise<boolean> {
  return ofile.file.isEmptyDirectory().catch(() => false);
}

function carryOutDelete(ofile: Ofile): Promise<void> | undefined {
  const { core, link, stream } = ofile;
  const change = (work: () => Promise<void>): Promise<void> => core.namespace.change([link.absolutePath], work);
  const [nameDeleter, streamDeleter] = [link.deletedBy, stream.deletedBy];
  if (nameDeleter && link.ofiles.size === 0) return change(() => deleteName(nameDeleter));
  if (streamDeleter && stream.ofiles.size === 0) return change(() => deleteStream(ofile, streamDeleter));
  return undefined;
}

async function deleteName(deleter: Ofile): Promise<void> {
  const { share, path, node, link } = deleter;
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
