/** fcntl locks that belong to one descriptor, and that every other process's fcntl locks meet. */
import type { Soon } from "../async/soon.ts";
import { Errno, Fcntl, LockType } from "../native/flags.ts";
import type { Descriptor } from "./descriptor.ts";
import { hasErrno } from "./errors.ts";

export interface ByteRange {
  readonly offset: bigint;
  readonly end: bigint;
}

/** Linux's offsets have 63 bits. */
export const END_OF_FILE_LOCKS = 1n << 63n;

const TYPES = { shared: LockType.RDLCK, exclusive: LockType.WRLCK, none: LockType.UNLCK } as const;

export type LockKind = keyof typeof TYPES;

/** Replaces whatever the descriptor holds in the range. False if another's lock is in the way. */
export async function setFileLock(descriptor: Descriptor, kind: LockKind, range: ByteRange): Promise<boolean> {
  try {
    await fcntl(descriptor, Fcntl.OFD_SETLK, kind, range);
    return true;
  } catch (error) {
    if (hasErrno(error, Errno.EAGAIN, Errno.EACCES)) return false;
    throw error;
  }
}

/** Whether no other's lock is in the way. Unlike setting one, this works whatever the descriptor was opened for. */
export async function couldLock(descriptor: Descriptor, kind: LockKind, range: ByteRange): Promise<boolean> {
  return (await fcntl(descriptor, Fcntl.OFD_GETLK, kind, range)) === LockType.UNLCK;
}

/** Whether the failure means that the volume has no locks, or none this far out. */
export function lacksLocks(error: unknown): boolean {
  return hasErrno(error, Errno.ENOLCK, Errno.ENOTSUP, Errno.ENOSYS, Errno.EINVAL, Errno.EOVERFLOW);
}

function fcntl(descriptor: Descriptor, command: number, kind: LockKind, { offset, end }: ByteRange): Soon<number> {
  const range = Buffer.alloc(16);
  range.writeBigInt64LE(offset);
  // A length of 0 reaches to the end.
  range.writeBigInt64LE(end >= END_OF_FILE_LOCKS ? 0n : end - offset, 8);
  return descriptor.call("metadata", (job, fd) => job.add("lock", fd, command, TYPES[kind], range));
}
