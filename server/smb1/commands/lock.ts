import { LockConflict, type LockRange } from "../../core/services/locks/range-locks.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { type Command, emptyReply } from "../command.ts";
import type { Handle } from "../handles.ts";
import type { Request } from "../request.ts";

/** Programs use locks from here up as semaphores, and are not meant to retry them. */
const FIRST_SEMAPHORE = 0xef000000n;
const LAST_SEMAPHORE = (1n << 63n) - 1n;

/** LOCK_BYTE_RANGE (MS-CIFS 2.2.4.13). */
export const lockByteRange = onRange(lockRange);

/** UNLOCK_BYTE_RANGE (MS-CIFS 2.2.4.14). */
export const unlockByteRange = onRange(unlockRange);

function onRange(work: (request: Request, handle: Handle, offset: number, length: number) => unknown): Command {
  return {
    needs: "file",
    wordCounts: [5],
    async run(request) {
      const { words } = request;
      const [handle, length, offset] = [request.handle(words.u16()), words.u32(), words.u32()];
      await work(request, handle, offset, length);
      return emptyReply;
    },
  };
}

export function lockRange(request: Request, handle: Handle, offset: number, length: number): Promise<void> {
  const range = { offset: BigInt(offset), length: BigInt(length), exclusive: true, pid: request.lockPid };
  return lockAtOnce(request, handle, [range]);
}

export function unlockRange(request: Request, { ofile }: Handle, offset: number, length: number): Promise<void> {
  return request.core.data.unlock(ofile, { offset: BigInt(offset), length: BigInt(length), pid: request.lockPid });
}

/** The first refusal at an offset is LOCK_NOT_GRANTED, and the next ones FILE_LOCK_CONFLICT (MS-CIFS 3.3.5.30). */
export async function lockAtOnce(request: Request, handle: Handle, ranges: LockRange[]): Promise<void> {
  try {
    await request.core.data.lock(handle.ofile, ranges);
  } catch (error) {
    if (!(error instanceof LockConflict)) throw error;
    const { offset } = error.range;
    if (offset === handle.lastRefusedLock || (offset >= FIRST_SEMAPHORE && offset <= LAST_SEMAPHORE)) {
      throw new SmbError(Status.FILE_LOCK_CONFLICT);
    }
    handle.lastRefusedLock = offset;
    throw error;
  }
}
