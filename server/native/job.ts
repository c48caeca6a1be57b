import { addon } from "./addon.ts";

/** The operations of operations.c, with their arguments. `Fd` may be the step of the same job that opens it. */
interface Operations {
  openAbsolute: [path: string, flags: number];
  open: [folder: Fd, path: string, flags: number, mode: number];
  reopen: [fd: Fd, flags: number];
  close: [fd: Fd];
  examine: [fd: Fd, record: Room, longestValue: number];
  examineNames: [folder: Fd, names: string, longestValue: number];
  read: [fd: Fd, offset: number];
  write: [fd: Fd, offset: number, flags: number];
  readNow: [fd: Fd];
  readDirectory: [fd: Fd, start: number, length: number];
  seek: [fd: Fd, high: number, low: number, whence: number];
  truncate: [fd: Fd, size: number];
  allocate: [fd: Fd, mode: number, offset: number, length: number];
  sync: [fd: Fd];
  copyRange: [from: Fd, fromOffset: number, to: Fd, toOffset: number, length: number];
  clone: [from: Fd, to: Fd];
  setTimes: [fd: Fd, accessSeconds: number, accessNanoseconds: number, writeSeconds: number, writeNanoseconds: number];
  getXattr: [fd: Fd, name: string];
  setXattr: [fd: Fd, name: string, value: Buffer];
  removeXattr: [fd: Fd, name: string];
  makeDirectory: [folder: Fd, name: string, mode: number];
  unlink: [folder: Fd, name: string, flags: number];
  rename: [fromFolder: Fd, from: string, toFolder: Fd, to: string, flags: number];
  link: [fd: Fd, folder: Fd, name: string];
  readLink: [folder: Fd, name: string, target: Room];
  access: [fd: Fd, mode: number];
  expectInode: [folder: Fd, name: string, high: number, low: number];
  statFs: [fd: Fd, fields: Room];
  watchInit: [];
  watchAdd: [watcher: Fd, fd: Fd, mask: number];
  watchRemove: [watcher: Fd, watch: number];
  waitReadable: [fd: Fd];
  setSocketOption: [fd: Fd, level: number, option: number, value: number];
  aead: [mode: number, direction: number, key: Buffer, nonce: Buffer, associated: Buffer, tag: Buffer | Room];
  cmac: [key: Buffer, tag: Room];
}

/** A step of a job: -1 for the first, -2 for the second. */
export type Step = number;
export type Fd = number;

/** Space in a job's arena for a call to fill. */
export interface Room {
  readonly offset: number;
  readonly length: number;
}

const STEP_SLOTS = 12;
const MAX_STEPS = 12;
const STEPS_SIZE = MAX_STEPS * STEP_SLOTS * 8;
const ARENA_SIZE = 32 * 1024;
const SPARE_ARENAS = 64;
const LENGTH_RANGE = 2 ** 24;
const NO_DATA = Buffer.alloc(0);
/** Longer than a job takes whose disk work is cached, and far shorter than any real disk's answer. */
const BRIEF_WAIT_MICROSECONDS = 100;

class Arena {
  readonly bytes: Buffer;
  readonly slots: Float64Array;

  constructor(size: number) {
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.slots = new Float64Array(this.bytes.buffer, 0, STEPS_SIZE / 8);
  }
}

const spareArenas: Arena[] = [];
const running = new Map<number, () => void>();
let lastId = 0;
let awaitedJobs = 0;

addon.start((id) => {
  const finish = running.get(id);
  running.delete(id);
  finish?.();
});

/** The jobs that wait for a thread or run on one. */
export function jobsUnderWay(): number {
  return awaitedJobs;
}

/** A few system calls that make one trip to the pool. Its results can be read until `run`'s reader returns. */
export class Job {
  #arena = spareArenas.pop() ?? new Arena(ARENA_SIZE);
  #used = STEPS_SIZE;
  #steps = 0;
  #condition = 0;
  readonly #data: Buffer;

  /** `data` is what `read`, `write` and the like work on, in place. */
  constructor(data: Buffer = NO_DATA) {
    this.#data = data;
  }

  add<Name extends keyof Operations>(name: Name, ...values: Operations[Name]): Step {
    if (this.#steps === MAX_STEPS) throw new Error("a job has too many steps");
    let slot = this.#steps * STEP_SLOTS;
    this.#arena.slots[slot++] = addon.operations[name] ?? -1;
    this.#arena.slots[slot++] = this.#condition;
    for (const value of values) {
      const encoded = typeof value === "number" ? value : this.#place(value);
      this.#arena.slots[++slot] = encoded;
    }
    this.#condition = 0;
    return -++this.#steps;
  }

  /** The next step runs only if `step` has succeeded. Otherwise it fails with ECANCELED. */
  after(step: Step): this {
    this.#condition = -step;
    return this;
  }

  /** The next step runs only if `step` has failed. */
  unless(step: Step): this {
    this.#condition = step;
    return this;
  }

  room(length: number): Room {
    const offset = (this.#used + 7) & ~7;
    this.#used = offset + length;
    if (this.#used > this.#arena.bytes.length) {
      const larger = new Arena(this.#used * 2);
      this.#arena.bytes.copy(larger.bytes);
      this.#arena = larger;
    }
    return { offset, length };
  }

  /** What the call returned, or its errno as a negative number. */
  result(step: Step): number {
    return this.#arena.slots[(-step - 1) * STEP_SLOTS + 2] ?? 0;
  }

  bytes({ offset, length }: Room, used = length): Buffer {
    return this.#arena.bytes.subarray(offset, offset + used);
  }

  /** For calls that never block. */
  runNow<T>(read: () => T): T {
    addon.runNow(this.#arena.bytes, this.#steps, this.#data, 0);
    return this.#finish(read);
  }

  /**
   * A "brief" job that runs alone is awaited for a moment, as going to sleep and waking would take longer than it does.
   * An "endless" one does not keep the process alive.
   */
  run<T>(read: () => T, length: "brief" | "long" | "endless" = "brief"): Promise<T> {
    return new Promise((resolve, reject) => {
      const awaited = length !== "endless";
      lastId = (lastId + 1) | 0;
      const id = lastId;
      addon.submit(this.#arena.bytes, this.#steps, this.#data, id);
      if (awaited && awaitedJobs++ === 0) addon.keepAlive(true);
      running.set(id, () => {
        if (awaited && --awaitedJobs === 0) addon.keepAlive(false);
        try {
          resolve(this.#finish(read));
        } catch (error) {
          reject(error);
        }
      });
      if (length === "brief" && awaitedJobs === 1 && mayWait()) addon.awaitBriefly(BRIEF_WAIT_MICROSECONDS);
    });
  }

  #finish<T>(read: () => T): T {
    try {
      return read();
    } finally {
      if (this.#arena.bytes.length === ARENA_SIZE && spareArenas.length < SPARE_ARENAS) spareArenas.push(this.#arena);
    }
  }

  #place(value: string | Buffer | Room): number {
    if (typeof value === "string") {
      const { offset } = this.room(value.length * 3 + 1);
      const length = this.#arena.bytes.write(value, offset) + 1;
      this.#arena.bytes[offset + length - 1] = 0;
      this.#used = offset + length;
      return offset * LENGTH_RANGE + length;
    }
    if (!Buffer.isBuffer(value)) return value.offset * LENGTH_RANGE + value.length;
    const { offset, length } = this.room(value.length);
    this.#arena.bytes.set(value, offset);
    return offset * LENGTH_RANGE + length;
  }
}

const MAX_WAITS_IN_A_TURN = 8;
let waitsThisTurn = 0;

/** A chain of jobs that each finish at once would never let the event loop turn. */
function mayWait(): boolean {
  if (waitsThisTurn++ === 0) {
    setImmediate(() => {
      waitsThisTurn = 0;
    });
  }
  return waitsThisTurn <= MAX_WAITS_IN_A_TURN;
}
