import { Latch } from "../../../async/latch.ts";
import { waitFor, type Waiting } from "../../../async/waiting.ts";
import { MultiMap } from "../../../collections/multi-map.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import type { Quota } from "../../model/limits.ts";
import type { Ofile } from "../../model/ofile.ts";
import { LockTree } from "./lock-tree.ts";

export interface LockRange {
  readonly offset: bigint;
  readonly length: bigint;
  readonly exclusive: boolean;
  /** Under SMB1 a lock belongs to a process as well as to a handle. */
  readonly pid?: number;
}

export interface HeldLock extends LockRange {
  readonly ofile: Ofile;
  readonly end: bigint;
}

export interface LockWait {
  waiting: Waiting;
  timeoutMs?: number;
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
  readonly arrival: number;
  readonly ended: Latch;
  /** One of the locks in its way. It is looked at again only when that one goes. */
  behind: HeldLock;
  granted: boolean;
}

const END_OF_RANGES = 1n << 64n;
let arrivals = 0;

/** The byte-range locks of one stream (MS-FSA 2.1.4.10, 2.1.5.8 and 2.1.5.9). */
export class RangeLocks {
  readonly #exclusive = new LockTree<HeldLock>();
  readonly #shared = new LockTree<HeldLock>();
  readonly #held = new MultiMap<Ofile, HeldLock>();
  readonly #waitersOf = new MultiMap<Ofile, Waiter>();
  readonly #waitersBehind = new MultiMap<HeldLock, Waiter>();

  constructor(private readonly quota: Quota) {}

  get any(): boolean {
    return this.#held.any;
  }

  heldBy(ofile: Ofile): HeldLock[] {
    return this.#held.of(ofile);
  }

  /** Takes all of the ranges or none. With `wait`, it keeps those that it has while it waits for the next. */
  async lock(ofile: Ofile, ranges: readonly LockRange[], wait?: LockWait): Promise<HeldLock[]> {
    if (ranges.some(({ offset, length }) => offset + length > END_OF_RANGES)) {
      throw new SmbError(Status.INVALID_LOCK_RANGE);
    }
    const deadline = Date.now() + (wait?.timeoutMs ?? Number.POSITIVE_INFINITY);
    const taken: HeldLock[] = [];
    // The ranges that a request waits for take memory too, so all count from the start.
    this.quota.take(ranges.length);
    try {
      for (const range of ranges) {
        const lock = lockOf(ofile, range);
        const obstacle = this.#obstacleTo(lock);
        taken.push(lock);
        if (!obstacle) this.#add(lock);
        else if (!wait || !(await this.#wait(lock, obstacle, wait.waiting, deadline))) throw new LockConflict(range);
      }
      return taken;
    } catch (error) {
      this.release(taken);
      throw error;
    } finally {
      this.quota.give(ranges.length);
    }
  }

  /** For a lock that an earlier process granted. */
  restore(ofile: Ofile, range: LockRange): HeldLock {
    const lock = lockOf(ofile, range);
    this.#add(lock);
    return lock;
  }

  /** Of several locks on the very same range, the exclusive one goes first. */
  unlock(ofile: Ofile, { offset, length, pid }: Omit<LockRange, "exclusive">): HeldLock {
    const span = { ofile, pid, offset, end: offset + length };
    const chosen = this.#exclusive.find(span) ?? this.#shared.find(span);
    if (!chosen) throw new SmbError(span.end > END_OF_RANGES ? Status.INVALID_LOCK_RANGE : Status.RANGE_NOT_LOCKED);
    this.release([chosen]);
    return chosen;
  }

  unlockAll(ofile: Ofile): HeldLock[] {
    this.abandonWaits(ofile);
    const locks = this.heldBy(ofile);
    if (locks.length > 0) this.release(locks);
    return locks;
  }

  /** Fails the handle's blocked requests. */
  abandonWaits(ofile: Ofile): void {
    for (const waiter of this.#waitersOf.of(ofile)) this.#end(waiter);
  }

  /** A shared lock stops every write, its holder's too. An exclusive lock stops all I/O but its holder's. */
  checkIo(ofile: Ofile, offset: number, length: number, write: boolean, pid: number | undefined): void {
    if (!this.any || length === 0) return;
    const span = { ofile, pid, offset: BigInt(offset), end: BigInt(offset) + BigInt(length) };
    if (this.#exclusive.meeting(span, "another's") || (write && this.#shared.meeting(span, "anyone's"))) {
      throw new SmbError(Status.FILE_LOCK_CONFLICT);
    }
  }

  /** False if the time ran out. */
  async #wait(lock: HeldLock, behind: HeldLock, waiting: Waiting, deadline: number): Promise<boolean> {
    const waiter: Waiter = { lock, behind, arrival: arrivals++, ended: new Latch(), granted: false };
    this.#waitersOf.add(lock.ofile, waiter);
    this.#waitersBehind.add(behind, waiter);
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
    if (!waiter.granted && !timedOut) throw new SmbError(Status.RANGE_NOT_LOCKED);
    return waiter.granted;
  }

  #end(waiter: Waiter): void {
    this.#waitersOf.delete(waiter.lock.ofile, waiter);
    this.#waitersBehind.delete(waiter.behind, waiter);
    waiter.ended.open();
  }

  #add(lock: HeldLock): void {
    this.#held.add(lock.ofile, lock);
    this.#treeOf(lock).add(lock);
    this.quota.add();
  }

  release(locks: HeldLock[]): void {
    // The newest go first, which is where a tree looks first among equals.
    for (const lock of locks.toReversed()) {
      if (!this.#held.delete(lock.ofile, lock)) continue;
      this.#treeOf(lock).remove(lock);
      this.quota.give();
    }
    const woken = locks.flatMap((lock) => this.#waitersBehind.take(lock));
    for (const waiter of woken.sort((a, b) => a.arrival - b.arrival)) {
      const obstacle = this.#obstacleTo(waiter.lock);
      if (obstacle) {
        waiter.behind = obstacle;
        this.#waitersBehind.add(obstacle, waiter);
      } else {
        this.#add(waiter.lock);
        waiter.granted = true;
        this.#end(waiter);
      }
    }
  }

  /** A shared lock may stack on any shared lock, and on its own holder's exclusive one. */
  #obstacleTo(wanted: HeldLock): HeldLock | undefined {
    if (!wanted.exclusive) return this.#exclusive.meeting(wanted, "another's");
    return this.#exclusive.meeting(wanted, "anyone's") ?? this.#shared.meeting(wanted, "anyone's");
  }

  #treeOf({ exclusive }: HeldLock): LockTree<HeldLock> {
    return exclusive ? this.#exclusive : this.#shared;
  }
}

function lockOf(ofile: Ofile, { offset, length, exclusive, pid }: LockRange): HeldLock {
  return { ofile, pid, offset, length, end: offset + length, exclusive };
}
