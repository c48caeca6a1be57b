import { setTimeout as delay } from "node:timers/promises";
import type { Logger } from "pino";
import { orUndo, type Soon } from "../../../async/soon.ts";
import { waitFor, type Waiting } from "../../../async/waiting.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import type { Quota } from "../../model/limits.ts";
import type { Stream } from "../../model/node.ts";
import type { Ofile } from "../../model/ofile.ts";
import { KernelLocks } from "./kernel-locks.ts";
import { type HeldLock, LockConflict, type LockRange, type LockWait, RangeLocks } from "./range-locks.ts";

const POLL_MS = { first: 2, last: 100, forEachWaiter: 0.5 };

/** Byte-range locks. Each is first granted among the clients, by Windows' rules, and then asked of the kernel. */
export class Locks {
  readonly #byStream = new WeakMap<Stream, RangeLocks>();
  readonly #kernel: KernelLocks;
  #polling = 0;

  constructor(
    private readonly quota: Quota,
    log: Logger,
  ) {
    this.#kernel = new KernelLocks(log);
  }

  anyOn(stream: Stream): boolean {
    return this.#byStream.get(stream)?.any ?? false;
  }

  heldBy(ofile: Ofile): HeldLock[] {
    return this.#byStream.get(ofile.stream)?.heldBy(ofile) ?? [];
  }

  checkIo(ofile: Ofile, offset: number, length: number, write: boolean, pid: number | undefined): void {
    this.#byStream.get(ofile.stream)?.checkIo(ofile, offset, length, write, pid);
  }

  /**
   * Takes all of the ranges or none. Without `wait`, a conflict fails at once. It throws `LockConflict`.
   * `prepare` runs before each try.
   */
  async lock(
    ofile: Ofile,
    ranges: readonly LockRange[],
    wait: LockWait | undefined,
    prepare: () => void,
  ): Promise<void> {
    const deadline = Date.now() + (wait?.timeoutMs ?? Number.POSITIVE_INFINITY);
    for (;;) {
      prepare();
      const locks = await this.#of(ofile).lock(ofile, ranges, wait && { ...wait, timeoutMs: deadline - Date.now() });
      if (ofile.closed) throw new SmbError(Status.RANGE_NOT_LOCKED);
      const refused = await orUndo(
        () => this.#kernel.take(ofile, locks),
        () => this.#release(ofile, locks),
      );
      if (!refused) return;
      await this.#release(ofile, locks);
      if (!wait || !(await this.#outlast(refused, wait.waiting, deadline))) throw new LockConflict(refused);
    }
  }

  /** For the locks that an earlier process granted. False if another process has taken one of them since. */
  async restore(ofile: Ofile, ranges: LockRange[]): Promise<boolean> {
    for (const range of ranges) this.#of(ofile).restore(ofile, range);
    return this.retake(ofile);
  }

  /** Asks the kernel again for all of a handle's locks. */
  async retake(ofile: Ofile): Promise<boolean> {
    const locks = this.heldBy(ofile);
    return locks.length === 0 || !(await this.#kernel.take(ofile, locks));
  }

  async unlock(ofile: Ofile, range: Omit<LockRange, "exclusive">): Promise<void> {
    await this.#kernel.release(ofile, [this.#of(ofile).unlock(ofile, range)]);
  }

  unlockAll(ofile: Ofile): Soon<void> {
    const locks = this.#byStream.get(ofile.stream)?.unlockAll(ofile);
    return locks?.length ? this.#kernel.release(ofile, locks) : undefined;
  }

  /** Fails the handle's blocked requests. */
  abandonWaits(ofile: Ofile): void {
    this.#byStream.get(ofile.stream)?.abandonWaits(ofile);
  }

  #of({ stream }: Ofile): RangeLocks {
    const locks = this.#byStream.get(stream) ?? new RangeLocks(this.quota);
    this.#byStream.set(stream, locks);
    return locks;
  }

  #release(ofile: Ofile, locks: HeldLock[]): Promise<void> {
    this.#of(ofile).release(locks);
    return this.#kernel.release(ofile, locks);
  }

  /**
   * Waits for another process to let go, and gives false if the time runs out. It asks again and again, since a call
   * that waits in the kernel would take a thread, and could not be cancelled. A crowd of waiters each ask less often.
   */
  async #outlast(lock: HeldLock, waiting: Waiting, deadline: number): Promise<boolean> {
    const { ofile } = lock;
    const { caller } = ofile;
    this.#polling++;
    try {
      for (let pause = POLL_MS.first; Date.now() < deadline; pause = Math.min(pause * 2, POLL_MS.last)) {
        await waitFor(delay(Math.min(pause + this.#polling * POLL_MS.forEachWaiter, deadline - Date.now())), waiting);
        if (!caller || ofile.caller !== caller) throw new SmbError(Status.RANGE_NOT_LOCKED);
        if (await this.#kernel.isFree(lock)) return true;
      }
      return false;
    } finally {
      this.#polling--;
    }
  }
}
