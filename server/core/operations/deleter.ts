import { andThen, quietly, type Soon } from "../../async/soon.ts";
import { waitFor, type Waiting } from "../../async/waiting.ts";
import { Access } from "../../security/access-mask.ts";
import { Attribute } from "../../wire/attributes.ts";
import { hasStatus, SmbError, Status } from "../../wire/status.ts";
import type { Ofile } from "../model/ofile.ts";
import type { Announcer } from "../services/announcer.ts";
import type { DurableHandles } from "../services/durable/durable-handles.ts";
import type { Leases } from "../services/leases/leases.ts";
import type { NameChanges } from "../services/name-changes.ts";
import { FileAction, filterForName, NotifyFilter } from "../services/notify/changes.ts";
import type { Notifier } from "../services/notify/notifier.ts";
import type { Disposal } from "../services/recycle-bin/disposal.ts";

/** A name, or a named stream, goes when its last handle is closed (MS-FSA 2.1.5.15.3 and 2.1.5.5). */
export class Deleter {
  constructor(
    private readonly nameChanges: NameChanges,
    private readonly leases: Leases,
    private readonly notifier: Notifier,
    private readonly durable: DurableHandles,
    private readonly announcer: Announcer,
    private readonly disposal: Disposal,
  ) {}

  async setPending(ofile: Ofile, pending: boolean, waiting?: Waiting): Promise<void> {
    ofile.require(Access.DELETE);
    const { stream, link, node } = ofile;
    if (pending) {
      if (node.attributes & Attribute.READONLY || (ofile.path === "" && ofile.isDirectory)) {
        throw new SmbError(Status.CANNOT_DELETE);
      }
      if (ofile.isDirectory && !(await ofile.file.isEmptyDirectory())) throw new SmbError(Status.DIRECTORY_NOT_EMPTY);
      const released = this.leases.breakOtherHandles(ofile);
      if (released) await waitFor(released, waiting);
      ofile.require(Access.DELETE);
    }
    (stream.name === "" ? link : stream).deletedBy = pending ? ofile : undefined;
    if (pending && ofile.isDirectory) this.notifier.deletePending(node);
    await this.durable.nodeChanged(node);
  }

  /** For an open that asked for it at its create, and is now being closed. */
  markOnClose(ofile: Ofile): Soon<void> {
    const { link, stream } = ofile;
    return andThen(mayDelete(ofile), (may) => {
      if (!may) return;
      (stream.name === "" ? link : stream).deletedBy ??= ofile;
      if (ofile.isDirectory && link.ofiles.size > 1) this.notifier.deletePending(ofile.node);
    });
  }

  /** Gives a promise if `ofile`, which has left its node, was the last open of what is to go. */
  carryOut(ofile: Ofile): Soon<void> {
    const { link, stream } = ofile;
    const nameDeleter = link.deletedBy;
    if (nameDeleter && link.ofiles.size === 0)
      return this.#change(ofile, nameDeleter, () => this.#deleteName(ofile, nameDeleter));
    const streamDeleter = stream.deletedBy;
    if (streamDeleter && stream.ofiles.size === 0)
      return this.#change(ofile, streamDeleter, () => this.#deleteStream(ofile, streamDeleter));
  }

  /** A client knows when the name goes only if it both asked for that and closed the last handle. */
  #change(last: Ofile, deleter: Ofile, work: () => Promise<void>): Soon<void> {
    const paths = [last.link.absolutePath];
    const key = this.leases.parentKeyOf(last);
    const keys = key === this.leases.parentKeyOf(deleter) ? [key] : [];
    return this.nameChanges.change(paths, () => this.announcer.making({ keys }, paths, work));
  }

  async #deleteName({ file }: Ofile, deleter: Ofile): Promise<void> {
    const { share, path, node, link } = deleter;
    // What becomes of a file's last writes is of no interest, once it is deleted.
    if (file.openedAs.fileSystem.sillyName) await quietly(() => file.close());
    try {
      await this.disposal.remove(share, path, link.entryKey);
    } catch (error) {
      // As on Windows, a folder that has gained a file just stays. A name that another process took away is gone already.
      if (hasStatus(error, Status.DIRECTORY_NOT_EMPTY, Status.OBJECT_NAME_NOT_FOUND)) return;
      throw error;
    }
    this.announcer.entryChanged(share, path, FileAction.REMOVED, filterForName(node.isDirectory));
    this.announcer.audit("delete", deleter);
  }

  async #deleteStream(last: Ofile, deleter: Ofile): Promise<void> {
    await last.file.streams.remove(last.stream.name);
    this.announcer.changed(last, FileAction.REMOVED_STREAM, NotifyFilter.STREAM_NAME);
    this.announcer.audit("delete", deleter);
  }
}

function mayDelete({ isDirectory, link, file }: Ofile): Soon<boolean> {
  const isLast = link.ofiles.size === 1;
  // Looking into the folder also sees off what is left of the files that were deleted from it.
  if (!isDirectory || (isLast && !file.openedAs.fileSystem.sillyName)) return true;
  return file.isEmptyDirectory().catch(() => isLast);
}
