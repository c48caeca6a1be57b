/** What a share with `timeMachine` does differently, beside longer durable handles. */
import { READ_ACCESS, WRITE_ACCESS } from "../../../security/access-mask.ts";
import { parentOf } from "../../../storage/paths.ts";
import { syncDirectory } from "../../../storage/root.ts";
import { hasStatus, Status } from "../../../wire/status.ts";
import type { Ofile } from "../../model/ofile.ts";
import { isSameUser } from "../../model/user.ts";

/**
 * F_FULLFSYNC: the file outlives a power cut, under its name. A Mac sends it on whichever handle it has, so reading
 * is right enough.
 */
export async function fullSync(ofile: Ofile): Promise<void> {
  ofile.require(READ_ACCESS | WRITE_ACCESS);
  await ofile.content.flush();
  await syncDirectory(ofile.share.volume.root, parentOf(ofile.path)).catch((error: unknown) => {
    // The folder is being renamed, may not be read, or is on a volume that syncs no folders.
    const { OBJECT_NAME_NOT_FOUND, ACCESS_DENIED, INVALID_PARAMETER, NOT_SUPPORTED } = Status;
    if (!hasStatus(error, OBJECT_NAME_NOT_FOUND, ACCESS_DENIED, INVALID_PARAMETER, NOT_SUPPORTED)) throw error;
  });
}

/** A first backup renames its bundle while files in it are open, which Windows would refuse. */
export function movesAlong(folder: Ofile, inside: Ofile): boolean {
  const { share, user } = folder;
  return !!share.config.timeMachine && inside.share === share && isSameUser(inside.user, user);
}
