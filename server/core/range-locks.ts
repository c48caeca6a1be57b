import { SmbError, Status } from "../wire/status.ts";
import type { Core } from "./core.ts";
import type { Ofile } from "./ofile.ts";
import { Latch, type Waiting, waitFor } from "./waiting.ts";

export interface LockRange {
  readonly offset: bigint;
  readonly length: bigint;
  readonly exclusive: boolean;
  /** Under SMB1 a lock belongs to a process as well as to a handle. */
  readonly pid?: number;
}

export interface HeldLock extends LockRange {
  readonly ofile: Ofile;
}

/** SMB1 picks its status by the range that was refused. */
export class LockConflict extends SmbError {
  readonly range: LockRange;

  constructor(range: LockRange) {
    super(Status.LOCK_NOT_GRANTED);
    this.range = range;
  }
}

interface Waiter {
  readonly lock: HeldLock;
  readonly ended: Latch;
  granted: boolean;
}

const END_OF_RANGES = 1n << 64n;

/** The byte-range locks of one stream (MS-FSA 2.1.4.10, 2.1.5.8 and 2.1.5.9). */
export class RangeLocks {
  readonly held: HeldLock[] = [];
  readonly #core: Core;
  #waiters: Waiter[] = [];

  constructor(core: Core) {
    this.#core = core;
  }

  /** Takes all of the ranges or none. With `wait`, it keeps those that it has while it waits for the next. */
  async lock(
    ofile: Ofile,
    ranges: readonly LockRange[],
    wait?: { waiting: Waiting; timeoutMs?: number },
  ): Promise<void> {
    if (ranges.some(({ offset, length }) => offset + length > END_OF_RANGES)) {
      throw new SmbError(Status.INVALID_LOCK_RANGE);
    }
    const deadline = Date.now() + (wait?.timeoutMs ?? Number.POSITIVE_INFINITY);
    const taken: HeldLock[] = [];
    try {
      for (const range of ranges) {
        this.#core.checkLimit("maxLocks", this.#core.lockCount, Status.INSUFFICIENT_RESOURCES);
        const lock = { ...range, ofile };
        taken.push(lock);
        if (this.#isFree(lock)) this.add(lock);
        else if (wait) await this.#wait(lock, range, wait.waiting, deadline);
        else throw new LockConflict(range);
      }
    } catch (error) {
      this.#release((lock) => taken.includes(lock));
      throw error;
    }
  }

  add(lock: HeldLock): void {
    this.held.push(lock);
    this.#core.lockCount++;
  }

  /** Of several locks on the very same range, the exclusive one goes first. */
  unlock(ofile: Ofile, { offset, length, pid }: Omit<LockRange, "exclusive">): void {
    const same = this.held.filter(
      (lock) => lock.ofile === ofile && lock.pid === pid && lock.offset === offset && lock.length === length,
    );
    const chosen = same.find((lock) => lock.exclusive) ?? same[0];
    if (!chosen)
      throw new SmbError(offset + length > END_OF_RANGES ? Status.INVALID_LOCK_RANGE : Status.RANGE_NOT_LOCKED);
    this.#release((lock) => lock === chosen);
  }

  unlockAll(ofile: Ofile): void {
    this.abandonWaits(ofile);
    if (this.held.length > 0) this.#release((lock) => lock.ofile === ofile);
  }

  /** Fails the handle's blocked requests. */
  abandonWaits(ofile: Ofile): void {
    for (const waiter of this.#waiters) if (waiter.lock.ofile === ofile) this.#end(waiter);
  }

  /** A shared lock stops every write, its holder's too. An exclusive lock stops all I/O but its holder's. */
  checkIo(ofile: Ofile, offset: number, length: number, write: boolean, pid: number | undefined): void {
    if (this.held.length === 0 || length === 0) return;
    const range = { offset: BigInt(offset), length: BigInt(length) };
    for (const lock of this.held) {
      const stops = lock.exclusive ? lock.ofile !== ofile || lock.pid !== pid : write;
      if (stops && overlap(lock, range)) throw new SmbError(Status.FILE_LOCK_CONFLICT);
    }
  }

  async #wait(lock: HeldLock, range: LockRange, waiting: Waiting, deadline: number): Promise<void> {
    const waiter: Waiter = { lock, ended: new Latch(), granted: false };
    this.#waiters.push(waiter);
    let timedOut = false;
    const expire = (): void => {
      timedOut = true;
      this.#end(waiter);
    };
    const timer = Number.isFinite(deadline)
      ? setTimeout(expire, Math.min(deadline - Date.now(), 2 ** 31 - 1))
      : undefined;
    try {
      await waitFor(waiter.ended.opened, waiting);
    } finally {
      clearTimeout(timer);
      this.#end(waiter);
    }
    if (!waiter.granted) throw timedOut ? new LockConflict(range) : new SmbError(Status.RANGE_NOT_LOCKED);
  }

  #end(waiter: Waiter): void {
    this.#waiters = this.#waiters.filter((other) => other !== waiter);
    waiter.ended.open();
  }

  #release(chosen: (lock: HeldLock) => boolean): void {
    let kept = 0;
    for (const lock of this.held) if (!chosen(lock)) this.held[kept++] = lock;
    this.#core.lockCount -= this.held.length - kept;
    this.held.length = kept;
    for (const waiter of this.#waiters) {
      if (!this.#isFree(waiter.lock)) continue;
      this.add(waiter.lock);
      waiter.granted = true;
      this.#end(waiter);
    }
  }

  /** A shared lock may stack on any shared lock, and on its own holder's exclusive one. */
  #isFree(wanted: HeldLock): boolean {
    return !this.held.some((lock) => {
      const stacks = !wanted.exclusive && (!lock.exclusive || (lock.ofile === wanted.ofile && lock.pid === wanted.pid));
      return !stacks && overlap(lock, wanted);
    });
  }
}

type Span = Pick<LockRange, "offset" | "length">;

/** An empty range meets only a range that has bytes on both sides of it. */
function overlap(a: Span, b: Span): boolean {
  return a.offset < b.offset + b.length && b.offset < a.offset + a.length;
}
