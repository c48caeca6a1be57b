/** What the volume lets the server's uid do, as the rights that Windows has for it. */
import { readFileSync } from "node:fs";
import { R_OK, S_IFDIR, S_IFMT, S_IFREG, S_ISVTX, StatxAttribute, W_OK, X_OK } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { Access, FILE_ALL_ACCESS } from "../security/access-mask.ts";

const CAP_FOWNER = 1 << 3;
const FROZEN = StatxAttribute.IMMUTABLE | StatxAttribute.APPEND;

/** For a folder, these are the rights to add and to remove. */
const WRITING = Access.WRITE_DATA | Access.APPEND_DATA | Access.DELETE_CHILD;
/** Linux gives these to the owner alone, and keeps xattrs from one who may not write. We get round both. */
const DESCRIBING = Access.WRITE_ATTRIBUTES | Access.WRITE_DAC | Access.WRITE_OWNER;
/** FIFOs, devices and links that lead nowhere have no data to give, and no place for attributes. */
const WITHOUT_DATA = Access.READ_ATTRIBUTES | Access.READ_EA | Access.READ_CONTROL | Access.SYNCHRONIZE | Access.DELETE;

export const serverUid = process.geteuid?.();
let actsAsEveryOwner: boolean | undefined;

function ownsFile({ uid }: FileRecord): boolean {
  if (uid === serverUid) return true;
  actsAsEveryOwner ??= (effectiveCapabilities() & CAP_FOWNER) !== 0;
  return actsAsEveryOwner;
}

function effectiveCapabilities(): number {
  return Number.parseInt(/^CapEff:.*(\w{4})$/m.exec(readFileSync("/proc/self/status", "latin1"))?.[1] ?? "0", 16);
}

/** DELETE is a matter for the folder as well: see `mayRemove`. A record that is not thorough refuses little. */
export function permittedBy(record: FileRecord): number {
  const { refused, attributes } = record;
  const type = record.mode & S_IFMT;
  if (type !== S_IFREG && type !== S_IFDIR) return WITHOUT_DATA;
  if (refused === 0 && !(attributes & FROZEN)) return FILE_ALL_ACCESS;
  const isFolder = type === S_IFDIR;
  let lost = 0;
  if (refused & R_OK) lost |= Access.READ_DATA | Access.READ_EA | (isFolder ? 0 : Access.EXECUTE);
  if (refused & X_OK) lost |= Access.LIST_DIRECTORY | Access.EXECUTE | WRITING;
  if (refused & W_OK) lost |= WRITING | Access.WRITE_EA | (ownsFile(record) ? 0 : DESCRIBING);
  if (record.onReadOnlyMount) lost |= DESCRIBING | Access.DELETE;
  if (attributes & FROZEN)
    lost |= DESCRIBING | Access.WRITE_EA | Access.DELETE | (isFolder ? Access.DELETE_CHILD : WRITING);
  return FILE_ALL_ACCESS & ~lost;
}

/** Whether the folder lets its entry be deleted or renamed. */
export function mayRemove(folder: FileRecord, entry: FileRecord): boolean {
  if (!(permittedBy(folder) & Access.DELETE_CHILD) || entry.attributes & StatxAttribute.MOUNT_ROOT) return false;
  return !(folder.mode & S_ISVTX) || ownsFile(entry) || ownsFile(folder);
}

/** A symbolic link opens its target, and is itself what a delete or a rename affects. */
export function permittedThrough(link: { permitted: number }, target: { permitted: number }): number {
  return (target.permitted & ~Access.DELETE) | (link.permitted & Access.DELETE);
}
