import { Access } from "../../security/access-mask.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { audit } from "../audit.ts";
import { reportChange } from "../changes.ts";
import { FileAction, NotifyFilter } from "../notify/index.ts";
import type { Ofile } from "../ofile.ts";
import { Retry } from "../open/attempt.ts";
import { atNewName, checkTarget, checkTargetFolder, type NewName } from "./new-name.ts";

/** Makes a hard link (MS-FSA 2.1.5.15.6). */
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
