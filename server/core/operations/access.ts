/** What an open is granted (MS-FSA 2.1.5.1.2.1). */
import { Access, FILE_ALL_ACCESS, mapGeneric, READ_ONLY_ACCESS } from "../../security/access-mask.ts";
import type { FileStat } from "../../storage/file-stat.ts";
import { Attribute } from "../../wire/attributes.ts";
import { SmbError, Status } from "../../wire/status.ts";
import type { Share } from "../model/share.ts";
import type { User } from "../model/user.ts";
import { CreateOption, type OpenRequest } from "./open/request.ts";

export function hasBackupIntent(request: OpenRequest): boolean {
  return ((request.options ?? 0) & CreateOption.OPEN_FOR_BACKUP_INTENT) !== 0;
}

export function isReadOnlyFile(stat: FileStat): boolean {
  return stat.kind !== "directory" && (stat.attributes & Attribute.READONLY) !== 0;
}

/** What the volume permits this open of the file, or of one of its streams. */
export function permittedTo({ desiredAccess }: OpenRequest, { permitted }: FileStat, streamName: string): number {
  // A named stream goes by a change to its file, and not to the folder.
  if (streamName !== "") return permitted & Access.WRITE_EA ? permitted | Access.DELETE : permitted & ~Access.DELETE;
  // Some clients clear the attributes of every file that they delete, through the same handle.
  return desiredAccess & permitted & Access.DELETE ? permitted | Access.WRITE_ATTRIBUTES : permitted;
}

/** A folder's ACL can allow deleting a child, or reading its attributes, where the child's own does not. */
export function maximalAccess(
  share: Share,
  user: User,
  stat: FileStat,
  parent: FileStat,
  backupIntent = false,
): number {
  let allowed = share.allowedAccess(user, stat, backupIntent);
  if (allowed !== FILE_ALL_ACCESS) {
    const onParent = share.allowedAccess(user, parent, backupIntent);
    if (onParent & Access.DELETE_CHILD) allowed |= stat.permitted & Access.DELETE;
    if (onParent & Access.LIST_DIRECTORY) allowed |= Access.READ_ATTRIBUTES;
  }
  return allowed;
}

/** The failure for `missing` rights on a file. A user who may write to the share learns that the volume is the cause. */
export function refusal(share: Share, user: User, stat: FileStat, missing: number): SmbError {
  const isProtected = stat.writeProtected && missing & share.grantFor(user).mask & ~READ_ONLY_ACCESS;
  return new SmbError(isProtected ? Status.MEDIA_WRITE_PROTECTED : Status.ACCESS_DENIED);
}

/** Throws unless the user may add a file, or a folder, to `parent`. */
export function requireAdding(
  share: Share,
  user: User,
  parent: FileStat,
  directory: boolean,
  backupIntent = false,
): void {
  const right = directory ? Access.ADD_SUBDIRECTORY : Access.ADD_FILE;
  if (!(share.allowedAccess(user, parent, backupIntent) & right)) throw refusal(share, user, parent, right);
}

/** `implied` is what the disposition needs, whether or not the client asked for it. */
export function grantAccess(
  share: Share,
  user: User,
  request: OpenRequest,
  { stat, allowed, implied = 0 }: { stat: FileStat; allowed: number; implied?: number },
): number {
  const desired = mapGeneric(request.desiredAccess);
  // Beside MAXIMUM_ALLOWED, Windows takes GENERIC_EXECUTE as a wish, which a file that may only be read does not refuse.
  const wished = desired & Access.MAXIMUM_ALLOWED ? Access.GENERIC_EXECUTE : 0;
  const named = mapGeneric(request.desiredAccess & ~wished) & FILE_ALL_ACCESS;
  const audits = desired & Access.ACCESS_SYSTEM_SECURITY;
  if (audits & ~share.grantFor(user).mask) throw new SmbError(Status.PRIVILEGE_NOT_HELD);
  const deletes = (request.options ?? 0) & CreateOption.DELETE_ON_CLOSE ? Access.DELETE : 0;
  const missing = (named | implied | deletes) & ~allowed;
  if (missing) throw refusal(share, user, stat, missing);
  return (desired & Access.MAXIMUM_ALLOWED ? allowed : named) | audits;
}
