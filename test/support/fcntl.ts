/** Classic fcntl locks, as SQLite takes them, held by the test's own process. Node itself has no call for them. */
import { closeSync, openSync } from "node:fs";
import { onTestFinished } from "vitest";
import { LockType } from "../../server/native/flags.ts";
import { callNow } from "../../server/native/job.ts";

const [F_GETLK, F_SETLK] = [5, 6];

/** Closing any other descriptor of the file in this process drops the locks, so do not read it meanwhile. */
export function outsideLocks(path: string) {
  const fd = openSync(path, "r+");
  onTestFinished(() => closeSync(fd));
  const call = (command: number, type: number, offset: number | bigint, length: number | bigint) => {
    const range = Buffer.from(BigInt64Array.of(BigInt(offset), BigInt(length)).buffer);
    return callNow((job) => job.add("lock", fd, command, type, range));
  };
  return {
    /** Each gives whether it was granted. */
    read: (offset: number | bigint, length = 1) => call(F_SETLK, LockType.RDLCK, offset, length) >= 0,
    write: (offset: number | bigint, length = 1) => call(F_SETLK, LockType.WRLCK, offset, length) >= 0,
    unlockAll: () => void call(F_SETLK, LockType.UNLCK, 0, 0),
    /** What others hold of one byte: "r", "w" or "-". */
    heldAt: (offset: number | bigint) => "rw-"[call(F_GETLK, LockType.WRLCK, offset, 1)],
  };
}
