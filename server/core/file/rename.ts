import { fold } from "../../names/index.ts";
import { Access } from "../../security/access-mask.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { audit } from "../audit.ts";
import { breakOtherHandles } from "../caching/breaks.ts";
import { reportRename } from "../changes.ts";
import type { Lookup } from "../lookup/index.ts";
import type { Ofile } from "../ofile.ts";
import { Retry } from "../open/attempt.ts";
import { atNewName, checkTarget, checkTargetFolder, closing, type NewName } from "./new-name.ts";
import { renameStream } from "./rename-stream.ts";

/** MS-FSA 2.1.5.15.11. */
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

/** True unless the client named the target by its short name. */
function isRespelling({ path, requestedPath }: Lookup): boolean {
  return fold(path) === fold(requestedPath);
}

/** Nothing may be open inside a folder, and no stream of a file. */
function releaseSource(ofile: Ofile): Promise<unknown> | undefined {
  const { core, link, stream } = ofile;
  const prefix = `${link.absolutePath}/`;
  const inside = ofile.isDirectory
    ? [...core.ofiles.values()].filter((other) => other.link.absolutePath.startsWith(prefix))
    : [...link.ofiles].filter((other) => other.stream !== stream);
  if (inside.length > 0) return closing(inside, "something inside is open");
  return breakOtherHandles(ofile);
}
