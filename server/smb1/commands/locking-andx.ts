import { Oplock } from "../../core/services/leases/lease.ts";
import { LockConflict, type LockRange } from "../../core/services/locks/range-locks.ts";
import type { Reader } from "../../wire/reader.ts";
import { hasStatus, SmbError, Status } from "../../wire/status.ts";
import { LockType } from "../codes.ts";
import { type Command, emptyReply, noReply } from "../command.ts";
import { DosError } from "../errors.ts";
import type { BlockedLock, Handle } from "../handles.ts";
import type { Request } from "../request.ts";
import { lockAtOnce } from "./lock.ts";

const FOREVER = 0xffffffff;

/** LOCKING_ANDX (MS-CIFS 2.2.4.32): unlocks, locks, the cancel of a blocked lock, and the answer to an oplock break. */
export const lockingAndx: Command = {
  needs: "file",
  wordCounts: [8],
  andx: true,
  async run(request) {
    const { words, bytes } = request;
    const [fid, type, oplockLevel, timeout] = [words.u16(), words.u8(), words.u8(), words.u32()];
    const unlocks = readRanges(bytes, words.u16(), type);
    const ranges = readRanges(bytes, words.u16(), type);
    if (type & LockType.OPLOCK_RELEASE) {
      acknowledgeBreak(request, fid, oplockLevel);
      if (unlocks.length + ranges.length === 0) return noReply;
    }
    const handle = request.handle(fid);
    if (type & LockType.CHANGE_TYPE) throw new SmbError(DosError.ATOMIC_LOCKS_NOT_SUPPORTED);
    const largeFiles = (type & LockType.LARGE_FILES) !== 0;
    for (const range of unlocks) await request.core.data.unlock(handle.ofile, range);
    if (ranges.length === 0) return emptyReply;
    if (type & LockType.CANCEL) cancelBlocked(handle, ranges, largeFiles);
    else if (timeout === 0) await lockAtOnce(request, handle, ranges);
    else await lockOrWait(request, handle, { ranges, largeFiles, cancel: () => request.exchange.cancel() }, timeout);
    return emptyReply;
  },
};

function readRanges(bytes: Reader, count: number, type: number): LockRange[] {
  const large = (type & LockType.LARGE_FILES) !== 0;
  const exclusive = !(type & LockType.SHARED);
  // The high half of a large value comes first.
  const value = (): bigint => (large ? BigInt(bytes.u32()) << 32n : 0n) + BigInt(bytes.u32());
  return Array.from({ length: count }, () => {
    const pid = bytes.u16();
    bytes.skip(large ? 2 : 0);
    return { pid, offset: value(), length: value(), exclusive };
  });
}

/** There is no reply to carry an error, and the break may have crossed a close. */
function acknowledgeBreak({ connection, core }: Request, fid: number, level: number): void {
  const handle = connection.handles.get(fid);
  const lease = handle && !handle.pipe ? core.leases.of(handle.ofile) : undefined;
  try {
    if (lease?.breaking) lease.acknowledge(level === 0 ? Oplock.NONE : Oplock.LEVEL_II);
  } catch (error) {
    if (!hasStatus(error, Status.INVALID_OPLOCK_PROTOCOL)) throw error;
  }
}

async function lockOrWait(request: Request, handle: Handle, blocked: BlockedLock, timeout: number): Promise<void> {
  handle.blockedLocks.add(blocked);
  try {
    await request.core.data.lock(handle.ofile, blocked.ranges, {
      waiting: request.exchange,
      timeoutMs: timeout === FOREVER ? undefined : timeout,
    });
  } catch (error) {
    if (error instanceof LockConflict) handle.lastRefusedLock = error.range.offset;
    throw hasStatus(error, Status.LOCK_NOT_GRANTED, Status.CANCELLED) ? new SmbError(Status.FILE_LOCK_CONFLICT) : error;
  } finally {
    handle.blockedLocks.delete(blocked);
  }
}

/** As on Windows, only the first range counts. */
function cancelBlocked({ blockedLocks }: Handle, [wanted]: LockRange[], largeFiles: boolean): void {
  const same = ({ pid, offset, length }: LockRange): boolean =>
    pid === wanted?.pid && offset === wanted?.offset && length === wanted.length;
  const blocked = [...blockedLocks].find((it) => it.largeFiles === largeFiles && it.ranges.some(same));
  if (!blocked) throw new SmbError(DosError.CANCEL_VIOLATION);
  blocked.cancel();
}
