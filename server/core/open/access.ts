/** What an open is granted (MS-FSA 2.1.5.1.2.1). */
import { Access, FILE_ALL_ACCESS, mapGeneric } from "../../security/access-mask.ts";
import type { FileStat } from "../../storage/file-stat.ts";
import { Attribute } from "../../wire/attributes.ts";
import { SmbError, Status } from "../../wire/status.ts";
import type { Share } from "../share.ts";
import type { User } from "../user.ts";
import { CreateOption, type OpenRequest } from "./request.ts";

export const WRITE_ACCESS = Access.WRITE_DATA | Access.APPEND_DATA;
export const READ_ACCESS = Access.READ_DATA | Access.EXECUTE;

export function hasBackupIntent(request: OpenRequest): boolean {
  return ((request.options ?? 0) & CreateOption.OPEN_FOR_BACKUP_INTENT) !== 0;
}

export function isReadOnlyFile(stat: FileStat): boolean {
  return stat.kind !== "directory" && (stat.attributes & Attribute.READONLY) !== 0;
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
    if (onParent & Access.DELETE_CHILD) allowed |= Access.DELETE;
    if (onParent & Access.LIST_DIRECTORY) allowed |= Access.READ_ATTRIBUTES;
  }
  return allowed;
}

/** `implied` is what the disposition needs, whether or not the client asked for it. */
export function grantAccess(share: Share, user: User, request: OpenRequest, allowed: number, implied = 0): number {
  const desired = mapGeneric(request.desiredAccess);
  const named = desired & FILE_ALL_ACCESS;
  const audits = desired & Access.ACCESS_SYSTEM_SECURITY;
  if (audits & ~share.grantFor(user).mask) throw new SmbError(Status.PRIVILEGE_NOT_HELD);
  const deletes = (request.options ?? 0) & CreateOption.DELETE_ON_CLOSE ? Access.DELETE : 0;
  if ((named | implied | deletes) & ~allowed) throw new SmbError(Status.ACCESS_DENIED);
  return (desired & Access.MAXIMUM_ALLOWED ? allowed : named) | audits;
}
