import { setTimeout as delay } from "node:timers/promises";
import { orUndo } from "../../soon.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { breakReaders } from "../caching/breaks.ts";
import type { Ofile } from "../ofile.ts";
import { READ_ACCESS, WRITE_ACCESS } from "../open/access.ts";
import { type HeldLock, LockConflict, type LockRange } from "../range-locks.ts";
import { type Waiting, waitFor } from "../waiting.ts";

const POLL_MS = { first: 2, last: 100, forEachWaiter: 0.5 };

let polling = 0;

/** Takes all of the ranges or none. Without `wait`, a conflict fails at once. It throws `LockConflict`. */
export async function lock(
  ofile: Ofile,
  ranges: readonly LockRange[],
  wait?: { waiting: Waiting; timeoutMs?: number },
): Promise<void> {
  if (ofile.isDirectory) throw new SmbError(Status.INVALID_DEVICE_REQUEST);
  const deadline = Date.now() + (wait?.timeoutMs ?? Number.POSITIVE_INFINITY);
  for (;;) {
    ofile.require(READ_ACCESS | WRITE_ACCESS);
    breakReaders(ofile);
    const locks = await ofile.stream.locks.lock(ofile, ranges, wait && { ...wait, timeoutMs: deadline - Date.now() });
    if (ofile.closed) throw new SmbError(Status.RANGE_NOT_LOCKED);
    const refused = await orUndo(
      () => ofile.core.kernelLocks.take(ofile, locks),
      () => release(ofile, locks),
    );
    if (!refused) return;
    await release(ofile, locks);
    if (!wait || !(await outlast(refused, wait.waiting, deadline))) throw new LockConflict(refused);
  }
}

export async function unlock(ofile: Ofile, range: Omit<LockRange, "exclusive">): Promise<void> {
  if (ofile.isDirectory) throw new SmbError(Status.INVALID_DEVICE_REQUEST);
  await ofile.core.kernelLocks.release(ofile, [ofile.stream.locks.unlock(ofile, range)]);
}

function release(ofile: Ofile, locks: HeldLock[]): Promise<void> {
  ofile.stream.locks.release(locks);
  return ofile.core.kernelLocks.release(ofile, locks);
}

/**
 * Waits for another process to let go, and gives false if the time runs out. It asks again and again, since a call that
 * waits in the kernel would take a thread, and could not be cancelled. A crowd of waiters each ask less often.
 */
async function outlast(lock: HeldLock, waiting: Waiting, deadline: number): Promise<boolean> {
  const { ofile } = lock;
  const { caller } = ofile;
  polling++;
  try {
    for (let pause = POLL_MS.first; Date.now() < deadline; pause = Math.min(pause * 2, POLL_MS.last)) {
      await waitFor(delay(Math.min(pause + polling * POLL_MS.forEachWaiter, deadline - Date.now())), waiting);
      if (!caller || ofile.caller !== caller) throw new SmbError(Status.RANGE_NOT_LOCKED);
      if (await ofile.core.kernelLocks.isFree(lock)) return true;
    }
    return false;
  } finally {
    polling--;
  }
}
