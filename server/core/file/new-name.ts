/** What a rename and a hard link both do about the name that they make. */
import { parsePath } from "../../names/index.ts";
import { Access } from "../../security/access-mask.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { breakHandles } from "../caching/breaks.ts";
import type { Lease } from "../caching/lease.ts";
import { checkNewName, type Lookup, lookup } from "../lookup/index.ts";
import type { Ofile } from "../ofile.ts";
import { isReadOnlyFile, maximalAccess, requireAdding } from "../open/access.ts";
import { Retry } from "../open/attempt.ts";
import { ShareAccess } from "../open/request.ts";
import { conflictingOpens } from "../open/share-modes.ts";
import { type Waiting, waitFor } from "../waiting.ts";

export interface NewName {
  /** A client path from the share's root; for a stream, ":name". */
  path: string;
  replace: boolean;
  waiting?: Waiting;
}

/** Looks the new name up and runs `work` on it, again for as long as `work` has to wait for other clients. */
export async function atNewName(
  ofile: Ofile,
  name: NewName,
  work: (target: Lookup) => Promise<Retry | undefined>,
): Promise<void> {
  const { core, share } = ofile;
  const { components, stream } = parsePath(name.path);
  if (stream !== undefined) throw new SmbError(Status.OBJECT_NAME_INVALID);
  if (components.length === 0) throw new SmbError(Status.OBJECT_NAME_INVALID);
  for (;;) {
    const mark = core.namespace.mark();
    const target = await lookup(share, components, "none");
    await target.found?.file.close();
    if (ofile.closed) throw new SmbError(Status.FILE_CLOSED);
    const changed =
      core.namespace.changedSince(mark, share.absolutePath(target.path)) ??
      core.namespace.changedSince(core.namespace.mark(), ofile.link.absolutePath, true);
    const retry = changed ? new Retry(changed) : await ofile.changing(() => work(target));
    if (!retry) return;
    await waitFor(retry.after, retry.slow ? name.waiting : undefined);
  }
}

export function checkTarget(
  ofile: Ofile,
  { found, parent, path }: Lookup,
  name: NewName,
): Promise<unknown> | undefined {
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
  const link = ofile.core.nodes.get(stat.key)?.link(share.absolutePath(path));
  return link && closing([...link.ofiles], "the target is open");
}

/** The new name's folder is opened to add a file, which its other opens must allow. */
export function checkTargetFolder({ core, share, user, node }: Ofile, { parent }: Lookup): void {
  const access = node.isDirectory ? Access.ADD_SUBDIRECTORY : Access.ADD_FILE;
  requireAdding(share, user, parent, node.isDirectory);
  const folder = core.nodes.get(parent.key);
  if (folder?.deletePending) throw new SmbError(Status.DELETE_PENDING);
  if (
    folder &&
    conflictingOpens(folder, "", { access, shareAccess: ShareAccess.READ | ShareAccess.WRITE }).length > 0
  ) {
    throw new SmbError(Status.SHARING_VIOLATION);
  }
}

/** Asks for handles that are only cached to be closed, and fails if there are none. */
export function closing(ofiles: Ofile[], reason: string): Promise<unknown> {
  const closed = ofiles.filter((other) => other.closed);
  if (closed.length > 0) return Promise.all(closed.map((other) => other.discard()));
  const leases = new Set(ofiles.map((other) => other.lease).filter((lease): lease is Lease => lease !== undefined));
  const wait = breakHandles(leases, undefined);
  if (!wait) throw new SmbError(Status.ACCESS_DENIED, reason);
  return wait;
}
