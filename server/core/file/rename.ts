/** Renames and hard links (MS-FSA 2.1.5.15.11 and 2.1.5.15.6). */
import { fold, parsePath } from "../../names/index.ts";
import { Access } from "../../security/access-mask.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { audit } from "../audit.ts";
import { breakHandles } from "../caching/breaks.ts";
import type { Lease } from "../caching/lease.ts";
import { reportChange, reportRename } from "../changes.ts";
import { checkNewName, type Lookup, lookup } from "../lookup/index.ts";
import { FileAction, NotifyFilter } from "../notify/index.ts";
import type { Ofile } from "../ofile.ts";
import { isReadOnlyFile, maximalAccess } from "../open/access.ts";
import { Retry } from "../open/attempt.ts";
import { ShareAccess } from "../open/request.ts";
import { conflictingOpens } from "../open/share-modes.ts";
import { type Waiting, waitFor } from "../waiting.ts";
import { renameStream } from "./rename-stream.ts";

export interface NewName {
  /** A client path from the share's root; for a stream, ":name". */
  path: string;
  replace: boolean;
  waiting?: Waiting;
}

export async function rename(ofile: Ofile, name: NewName): Promise<void> {
  ofile.require(Access.DELETE);
  if (name.path.startsWith(":")) return renameStream(ofile, name);
  if (ofile.stream.name !== "") {
    throw new SmbError(
      name.path.includes(":") ? Status.SHARING_VIOLATION : Status.INVALID_PARAMETER,
      "a stream stays in its file",
    );
  }
  if (ofile.share.volume.holdsShare(ofile.path)) throw new SmbError(Status.ACCESS_DENIED, "a share's root cannot move");
  const { core, share, link, node } = ofile;
  await atNewName(ofile, name, async (target) => {
    const from = ofile.path;
    // A volume that ignores case finds the file itself under its new spelling.
    const itself = target.found?.entryKey === link.entryKey && fold(target.path) === fold(from);
    const to = target.requestedPath;
    if (ofile.deletePending) throw new SmbError(Status.DELETE_PENDING);
    if (to.startsWith(`${from}/`))
      throw new SmbError(Status.OBJECT_PATH_SYNTAX_BAD, "a folder cannot move into itself");
    const wait = (itself ? undefined : checkTarget(ofile, target, name)) ?? releaseSource(ofile);
    if (wait) return new Retry(wait, true);
    checkTargetFolder(ofile, target);
    if (to === from) return undefined;

    await core.namespace.change(
      [link.absolutePath, share.absolutePath(target.path), share.absolutePath(to)],
      async () => {
        const move = async (path: string, replace: boolean): Promise<void> => {
          await share.volume.rename(ofile.path, path, { replace, key: link.entryKey });

          link.absolutePath = share.absolutePath(path);
        };
        // A file of another spelling is replaced first, so that the name is never missing.
        if (target.found && !itself) await move(target.path, true);
        // Renaming one hard link onto another of the same file does nothing, on Linux.
        if (target.found?.entryKey === link.entryKey && !itself) await share.volume.remove(from, link.entryKey);
        if (ofile.path !== to && (!target.found || isRespelling(target))) await move(to, false);
      },
    );
    audit("rename", ofile, { path: from, to: ofile.path });
    reportRename(share, from, ofile.path, node.isDirectory);
    await core.durable.nodeChanged(node);
    return undefined;
  });
}

export async function link(ofile: Ofile, name: NewName): Promise<void> {
  if (ofile.isDirectory) throw new SmbError(Status.FILE_IS_A_DIRECTORY);
  if (ofile.stream.name !== "") throw new SmbError(Status.INVALID_PARAMETER, "a stream cannot be linked");
  const { core, share } = ofile;
  if (!(share.allowedAccess(ofile.user, await ofile.file.stat()) & Access.WRITE_ATTRIBUTES)) {
    throw new SmbError(Status.ACCESS_DENIED);
  }
  await atNewName(ofile, name, async (target) => {
    if (name.replace && target.found?.entryKey === ofile.node.key) return undefined;
    const wait = checkTarget(ofile, target, name);
    if (wait) return new Retry(wait, true);
    checkTargetFolder(ofile, target);
    await core.namespace.change([share.absolutePath(target.path)], () =>
      share.volume.link(ofile.file, ofile.node.key, target.path, { replace: target.found !== undefined }),
    );
    reportChange(share, target.path, FileAction.ADDED, NotifyFilter.FILE_NAME);
    audit("link", ofile, { to: target.path });
    return undefined;
  });
}

/** Looks the new name up and runs `work` on it, again for as long as `work` has to wait for other clients. */
async function atNewName(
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

/** True unless the client named the target by its short name. */
function isRespelling({ path, requestedPath }: Lookup): boolean {
  return fold(path) === fold(requestedPath);
}

function checkTarget(ofile: Ofile, { found, parent, path }: Lookup, name: NewName): Promise<unknown> | undefined {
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
function checkTargetFolder({ core, share, user, node }: Ofile, { parent }: Lookup): void {
  const access = node.isDirectory ? Access.ADD_SUBDIRECTORY : Access.ADD_FILE;
  if (!(share.allowedAccess(user, parent) & access)) throw new SmbError(Status.ACCESS_DENIED);
  const folder = core.nodes.get(parent.key);
  if (folder?.deletePending) throw new SmbError(Status.DELETE_PENDING);
  if (
    folder &&
    conflictingOpens(folder, "", { access, shareAccess: ShareAccess.READ | ShareAccess.WRITE }).length > 0
  ) {
    throw new SmbError(Status.SHARING_VIOLATION);
  }
}

/** Cached handles know the file by its old name. Nothing may be open inside a folder, and no stream of a file. */
function releaseSource(ofile: Ofile): Promise<unknown> | undefined {
  const { core, link, stream } = ofile;
  const prefix = `${link.absolutePath}/`;
  const inside = ofile.isDirectory
    ? [...core.ofiles.values()].filter((other) => other.link.absolutePath.startsWith(prefix))
    : [...link.ofiles].filter((other) => other.stream !== stream);
  if (inside.length > 0) return closing(inside, "something inside is open");
  return breakHandles(
    [...stream.leases].filter((lease) => lease.identity),
    ofile.lease,
  );
}

/** Asks for handles that are only cached to be closed, and fails if there are none. */
function closing(ofiles: Ofile[], reason: string): Promise<unknown> {
  const closed = ofiles.filter((other) => other.closed);
  if (closed.length > 0) return Promise.all(closed.map((other) => other.discard()));
  const leases = new Set(ofiles.map((other) => other.lease).filter((lease): lease is Lease => lease !== undefined));
  const wait = breakHandles(leases, undefined);
  if (!wait) throw new SmbError(Status.ACCESS_DENIED, reason);
  return wait;
}
