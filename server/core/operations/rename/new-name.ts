/** What a rename and a hard link both do about the name that they make. */
import { waitFor, type Waiting } from "../../../async/waiting.ts";
import { parsePath } from "../../../names/index.ts";
import { Access } from "../../../security/access-mask.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import { checkNewName, type Lookup, lookup } from "../../model/lookup/index.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { OpenFiles } from "../../model/open-files.ts";
import type { Announcer } from "../../services/announcer.ts";
import { breakHandles } from "../../services/leases/breaks.ts";
import type { Leases } from "../../services/leases/leases.ts";
import type { NameChanges } from "../../services/name-changes.ts";
import { isReadOnlyFile, maximalAccess, requireAdding } from "../access.ts";
import type { Closer } from "../closer.ts";
import { ShareAccess } from "../open/request.ts";
import { Retry } from "../retry.ts";
import { conflictingOpens } from "../share-modes.ts";

export interface NewName {
  /** A client path from the share's root; for a stream, ":name". */
  path: string;
  replace: boolean;
  waiting?: Waiting;
}

export class NewNames {
  constructor(
    private readonly openFiles: OpenFiles,
    private readonly nameChanges: NameChanges,
    private readonly leases: Leases,
    private readonly announcer: Announcer,
    private readonly closer: Closer,
  ) {}

  /** Looks the new name up and runs `work` on it, again for as long as `work` has to wait for other clients. */
  async atNewName(ofile: Ofile, name: NewName, work: (target: Lookup) => Promise<Retry | undefined>): Promise<void> {
    const { share } = ofile;
    const { components, stream } = parsePath(name.path);
    if (stream !== undefined) throw new SmbError(Status.OBJECT_NAME_INVALID);
    if (components.length === 0) throw new SmbError(Status.OBJECT_NAME_INVALID);
    let wanted = share.absolutePath(components.join("/"));
    const attempt = async (): Promise<Retry | undefined> => {
      const mark = this.nameChanges.mark();
      const target = await lookup(share, components, "none");
      await target.found?.file.close();
      if (ofile.closed) throw new SmbError(Status.FILE_CLOSED);
      wanted = share.absolutePath(target.path);
      const changed =
        this.nameChanges.changedSince(mark, share.absolutePath(target.path)) ??
        this.nameChanges.changedSince(this.nameChanges.mark(), ofile.link.absolutePath, true);
      if (changed) return new Retry(changed);
      return ofile.changing(() =>
        this.announcer.changing(ofile, () => work(target), [target.path, target.requestedPath]),
      );
    };
    for (;;) {
      // A client may open the new name right behind its request, or behind its answer to a break. That open comes second.
      const retry = await this.nameChanges.reserve(wanted, attempt);
      if (!retry) return;
      await waitFor(retry.after, retry.slow ? name.waiting : undefined);
    }
  }

  checkTarget(ofile: Ofile, { found, parent, path }: Lookup, name: NewName): Promise<unknown> | undefined {
    const { share, user } = ofile;
    checkNewName(share, path);
    if (!found) return undefined;
    if (!name.replace) throw new SmbError(Status.OBJECT_NAME_COLLISION);
    if (ofile.link.entryKey !== ofile.node.key && found.stat.key === ofile.node.key) {
      throw new SmbError(Status.ACCESS_DENIED, "a link cannot replace what it leads to");
    }
    const { stat } = found;
    if (
      stat.kind === "directory" ||
      isReadOnlyFile(stat) ||
      !(maximalAccess(share, user, stat, parent) & Access.DELETE)
    ) {
      throw new SmbError(Status.ACCESS_DENIED, "the target cannot be replaced");
    }
    const node = this.openFiles.nodeOf(stat);
    // A file's only name is that of all its opens, though another process may have renamed it since.
    const holder = stat.links === 1 && node !== ofile.node ? node : node?.link(share.absolutePath(path));
    return holder && this.closing([...holder.ofiles], "the target is open");
  }

  /**
   * The new name's folder is opened to add a file, which its other opens must allow. Gives what to wait for.
   * `first` asks other clients for something too, so it runs only for a user who may add to the folder.
   */
  checkTargetFolder(
    { share, user, node }: Ofile,
    { parent }: Lookup,
    first?: () => Promise<unknown> | undefined,
  ): Promise<unknown> | undefined {
    const access = node.isDirectory ? Access.ADD_SUBDIRECTORY : Access.ADD_FILE;
    requireAdding(share, user, parent, node.isDirectory);
    const folder = this.openFiles.nodeOf(parent);
    if (folder?.deletePending) throw new SmbError(Status.DELETE_PENDING);
    const wait = first?.();
    if (wait) return wait;
    const conflicts = folder
      ? conflictingOpens(folder, "", { access, shareAccess: ShareAccess.READ | ShareAccess.WRITE })
      : [];
    return conflicts.length === 0 ? undefined : this.closing(conflicts, "the folder is open", Status.SHARING_VIOLATION);
  }

  /** Asks for handles that are only cached to be closed, and fails at once if any other is among them. */
  closing(ofiles: Ofile[], reason: string, status: number = Status.ACCESS_DENIED): Promise<unknown> {
    const closed = ofiles.filter((other) => other.closed);
    if (closed.length > 0) return Promise.all(closed.map((other) => this.closer.discard(other)));
    const leases = new Set(ofiles.map((other) => this.leases.of(other)));
    const waits = [...leases].flatMap((lease) => (lease && breakHandles([lease], undefined)) ?? []);
    if (waits.length < leases.size) throw new SmbError(status, reason);
    return Promise.all(waits);
  }
}

/** A new name is always one in the live share. */
export function checkIsLive({ share }: Ofile): void {
  if (share.volume.isSnapshot) throw new SmbError(Status.NOT_SAME_DEVICE);
}
