/**
 * Repeats clients' locks as fcntl locks, so that they bind other processes too, and theirs bind clients.
 *
 * Windows' locks stack, and each is undone by itself. Linux's merge, so each handle's descriptor holds the strongest of
 * that handle's locks for every byte. The calls for one file run in the order in which its locks came and went.
 */
import type { Logger } from "pino";
import { Turns } from "../../../async/turns.ts";
import {
  type ByteRange,
  couldLock,
  END_OF_FILE_LOCKS,
  lacksLocks,
  type LockKind,
  setFileLock,
} from "../../../storage/file-locks.ts";
import type { Stream } from "../../model/node.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { Share } from "../../model/share.ts";
import type { HeldLock } from "./range-locks.ts";

/** The kernel keeps a file's locks in a list, and walks it at every call. */
const MAX_FOR_A_FILE = 4096;
const EVERYTHING: ByteRange = { offset: 0n, end: END_OF_FILE_LOCKS };

export class KernelLocks {
  readonly #turns = new Turns();
  readonly #held = new WeakMap<Stream, Set<HeldLock>>();
  readonly #warned = new WeakSet<Share | Stream>();

  constructor(private readonly log: Logger) {}

  /** Gives the first of one handle's locks that another process is in the way of. Those before it stay taken. */
  async take(ofile: Ofile, locks: HeldLock[]): Promise<HeldLock | undefined> {
    return this.#inTurn(ofile, locks, (lock) => this.#take(lock));
  }

  async isFree(lock: HeldLock): Promise<boolean> {
    const { descriptor } = lock.ofile.file;
    return !(await this.#inTurn(lock.ofile, [lock], () => couldLock(descriptor, kindOf(lock), lock)));
  }

  /** Never fails: at the worst, a lock stays until its handle is closed. */
  async release(ofile: Ofile, locks: HeldLock[]): Promise<void> {
    await this.#turns.take(ofile.node.key, async () => {
      const held = this.#held.get(ofile.stream);
      const gone = locks.filter((lock) => held?.delete(lock));
      if (gone.length === 0) return;
      const left = this.#heldBy(ofile);
      for (const range of left.length === 0 ? [EVERYTHING] : gone)
        await lower(ofile, range, left).catch(() => undefined);
    });
  }

  /** Gives the first lock for which `works` is false. */
  #inTurn(ofile: Ofile, locks: HeldLock[], works: (lock: HeldLock) => Promise<boolean>): Promise<HeldLock | undefined> {
    const lacking = (error: unknown): true => {
      if (!lacksLocks(error)) throw error;
      this.#warnOnce(ofile.share, ofile, `the volume takes no lock (${(error as Error).message})`);
      return true;
    };
    return this.#turns.take(ofile.node.key, async () => {
      for (const lock of locks) if (hasCounterpart(lock) && !(await works(lock).catch(lacking))) return lock;
      return undefined;
    });
  }

  async #take(lock: HeldLock): Promise<boolean> {
    const { ofile } = lock;
    const { descriptor, readable, writable } = ofile.file;
    const held = this.#held.get(ofile.stream) ?? new Set();
    this.#held.set(ofile.stream, held);
    const isFull = held.size >= MAX_FOR_A_FILE;
    if (isFull) this.#warnOnce(ofile.stream, ofile, `a file has more than ${MAX_FOR_A_FILE} locks`);
    if (!lock.exclusive && !readable) this.#warnOnce(ofile.stream, ofile, "the server may not read the file");
    const canHold = !isFull && (lock.exclusive ? writable : readable);
    if (!canHold && !(await couldLock(descriptor, kindOf(lock), lock))) return false;
    // Windows lets a reader lock exclusively. A read lock keeps the writers out, and nobody writes under this one.
    if (!canHold && (isFull || !readable)) return true;

    const kind = canHold ? kindOf(lock) : "shared";
    const own = lock.exclusive ? [] : this.#heldBy(ofile);
    const parts = without(lock, own);
    for (const part of parts) {
      if (await setFileLock(descriptor, kind, part)) continue;
      if (part !== parts[0]) await lower(ofile, lock, own);
      return false;
    }
    held.add(lock);
    return true;
  }

  #heldBy(ofile: Ofile): HeldLock[] {
    return [...(this.#held.get(ofile.stream) ?? [])].filter((lock) => lock.ofile === ofile);
  }

  #warnOnce(about: Share | Stream, { share, path }: Ofile, why: string): void {
    if (!this.#warned.has(about))
      this.log.warn({ share: share.name, path }, `some locks bind only SMB clients: ${why}`);
    this.#warned.add(about);
  }
}

/** Other processes cannot reach a named stream, and Linux has no lock of no bytes. */
function hasCounterpart({ ofile, offset, length }: HeldLock): boolean {
  return ofile.stream.name === "" && length > 0n && offset < END_OF_FILE_LOCKS;
}

function kindOf({ exclusive }: HeldLock): LockKind {
  return exclusive ? "exclusive" : "shared";
}

/** Leaves the handle holding no more of `range` than the locks that are `left` need. */
async function lower({ file }: Ofile, range: ByteRange, left: HeldLock[]): Promise<void> {
  const free = without(range, left);
  const shared = without(range, [...free, ...left.filter((lock) => lock.exclusive)]);
  for (const part of shared) await setFileLock(file.descriptor, "shared", part);
  for (const part of free) await setFileLock(file.descriptor, "none", part);
}

/** The parts of `range` that none of `others` covers, as far as Linux's offsets go. */
function without(range: ByteRange, others: ByteRange[]): ByteRange[] {
  const end = range.end < END_OF_FILE_LOCKS ? range.end : END_OF_FILE_LOCKS;
  const meeting = others.filter((other) => other.offset < end && other.end > range.offset);
  const parts: ByteRange[] = [];
  let { offset } = range;
  for (const other of meeting.sort((a, b) => (a.offset < b.offset ? -1 : 1))) {
    if (other.offset > offset) parts.push({ offset, end: other.offset });
    if (other.end > offset) offset = other.end;
  }
  return offset < end ? [...parts, { offset, end }] : parts;
}
