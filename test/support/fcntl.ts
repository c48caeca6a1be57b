/** fcntl locks that the test's own process holds. Node itself has no call for them. */
import { closeSync, openSync } from "node:fs";
import { onTestFinished } from "vitest";
import { LockType } from "../../server/native/flags.ts";
import { callNow, callOnPool, type Job } from "../../server/native/job.ts";

const [F_GETLK, F_SETLK, F_SETLKW] = [5, 6, 7];
const [F_OFD_GETLK, F_OFD_SETLK, F_OFD_SETLKW] = [36, 37, 38];

type Position = number | bigint;

function locksOf(path: string, [get, set, setWaiting]: number[]) {
  const fd = openSync(path, "r+");
  const step = (command: number, type: number, offset: Position, length: Position) => (job: Job) =>
    job.add("lock", fd, command, type, Buffer.from(BigInt64Array.of(BigInt(offset), BigInt(length)).buffer));
  return {
    /** Each gives whether it was granted. */
    read: (offset: Position, length = 1) => callNow(step(set, LockType.RDLCK, offset, length)) >= 0,
    write: (offset: Position, length = 1) => callNow(step(set, LockType.WRLCK, offset, length)) >= 0,
    waitFor: (type: "RDLCK" | "WRLCK", offset: Position, length = 1) =>
      callOnPool(step(setWaiting, LockType[type], offset, length), "endless"),
    unlockAll: () => void callNow(step(set, LockType.UNLCK, 0, 0)),
    /** What others hold of one byte: "r", "w" or "-". */
    heldAt: (offset: Position) => "rw-"[callNow(step(get, LockType.WRLCK, offset, 1))],
    close: () => closeSync(fd),
  };
}

/**
 * Classic locks, as SQLite takes them, until the test ends. Closing any other descriptor of the file in this process
 * drops them, so do not read it meanwhile.
 */
export function outsideLocks(path: string) {
  const { close, ...locks } = locksOf(path, [F_GETLK, F_SETLK, F_SETLKW]);
  onTestFinished(close);
  return locks;
}

/** Locks that belong to one descriptor, and last until the caller closes it. */
export const openFileLocks = (path: string) => locksOf(path, [F_OFD_GETLK, F_OFD_SETLK, F_OFD_SETLKW]);
