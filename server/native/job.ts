import { putText } from "../names/disk-text.ts";
import { addon } from "./addon.ts";
import type { Operations, Room, Step } from "./operations.ts";

export type { Fd, Room, Step } from "./operations.ts";

const STEP_SLOTS = 12;
const Slot = { OPERATION: 0, CONDITION: 1, RESULT: 2, ARGUMENTS: 3, TIMING: 11 } as const;
/** As in steps.h. */
const Timing = { IN_TURN: 0, BESIDE: 1, AFTER_ALL: 2 } as const;
const MAX_STEPS = 12;
const STEPS_SIZE = MAX_STEPS * STEP_SLOTS * 8;
const ARENA_SIZE = 32 * 1024;
const SPARE_ARENAS = 64;
const LENGTH_RANGE = 2 ** 24;
const NO_DATA = Buffer.alloc(0);
/** As in companion.h. */
const Outcome = { REFUSED: 0, FINISHED: 1, OVERDUE: 2 } as const;
const operationCodes = new Map(Object.entries(addon.operations));

class Arena {
  readonly bytes: Buffer;
  readonly view: DataView;
  readonly slots: Float64Array;

  constructor(size: number) {
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.view = new DataView(this.bytes.buffer);
    this.slots = new Float64Array(this.bytes.buffer, 0, STEPS_SIZE / 8);
  }
}

const spareArenas: Arena[] = [];
/** The addon points into these jobs' buffers, which this keeps from the collector. */
const running = new Map<number, { job: Job; awaited: boolean; resolve: () => void }>();
let lastId = 0;
let awaitedJobs = 0;

addon.start((id) => {
  const finished = running.get(id);
  running.delete(id);
  if (finished?.awaited && --awaitedJobs === 0) addon.keepAlive(false);
  finished?.resolve();
});

/** The jobs that wait for a thread or run on one. */
export function jobsUnderWay(): number {
  return awaitedJobs;
}

/**
 * - brief: it is likely to be done in a moment, so the event loop stands aside for it (companion.h).
 * - long: it goes to the pool.
 * - endless: so does it, and it does not keep the process alive.
 */
export type JobLength = "brief" | "long" | "endless";

/** A few system calls that make one trip to another thread. Its results can be read until `finish` returns. */
export class Job {
  /** Whether the event loop stood aside for it in vain. */
  overdue = false;
  #arena: Arena;
  #used = STEPS_SIZE;
  #steps = 0;
  #condition = 0;
  #timing: number = Timing.IN_TURN;
  readonly #data: Buffer;

  /** `data` is what `read`, `write` and the like work on, in place. A `bare` job has no names or results to hold. */
  constructor(data: Buffer = NO_DATA, bare = false) {
    this.#arena = spareArenas.pop() ?? new Arena(bare ? STEPS_SIZE : ARENA_SIZE);
    this.#data = data;
  }

  /** All of the job's memory, in which each `Room` lies. */
  get memory(): { readonly bytes: Buffer; readonly view: DataView } {
    return this.#arena;
  }

  add<Name extends keyof Operations>(name: Name, ...values: Operations[Name]): Step {
    if (this.#steps === MAX_STEPS) throw new Error("a job has too many steps");
    const step = this.#steps * STEP_SLOTS;
    for (let index = 0; index < values.length; index++) {
      const value = values[index] as number | string | Buffer | Room;
      const encoded = typeof value === "number" ? value : this.#place(value);
      this.#arena.slots[step + Slot.ARGUMENTS + index] = encoded;
    }
    const { slots } = this.#arena;
    slots[step + Slot.OPERATION] = operationCodes.get(name) ?? -1;
    slots[step + Slot.CONDITION] = this.#condition;
    slots[step + Slot.TIMING] = this.#timing;
    this.#condition = 0;
    this.#timing = Timing.IN_TURN;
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

  /** The next step runs beside the later ones, which must not depend on it. That is worth a thread for a round trip. */
  beside(): this {
    this.#timing = Timing.BESIDE;
    return this;
  }

  /** The next step waits for those that run beside the job. So does the job's end. */
  afterAll(): this {
    this.#timing = Timing.AFTER_ALL;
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
    return this.#arena.slots[(-step - 1) * STEP_SLOTS + Slot.RESULT] ?? 0;
  }

  bytes({ offset, length }: Room, used = length): Buffer {
    return this.#arena.bytes.subarray(offset, offset + used);
  }

  /** For calls that never block. It may be called again, with other data. */
  runNow(data = this.#data): void {
    addon.runNow(this.#arena.bytes, this.#steps, data, 0);
  }

  /** Gives a promise only if the job has not run by the time that this returns. */
  start(length: JobLength): Promise<void> | undefined {
    const id = (lastId = (lastId + 1) | 0);
    const { bytes } = this.#arena;
    const outcome = length === "brief" ? addon.runAside(bytes, this.#steps, this.#data, id) : Outcome.REFUSED;
    if (outcome === Outcome.FINISHED) return undefined;
    if (outcome === Outcome.REFUSED) addon.submit(bytes, this.#steps, this.#data, id);
    this.overdue = outcome === Outcome.OVERDUE;
    const awaited = length !== "endless";
    if (awaited && awaitedJobs++ === 0) addon.keepAlive(true);
    return new Promise((resolve) => running.set(id, { job: this, awaited, resolve }));
  }

  /** Reads the results, and gives the job's memory to the next. */
  finish<T>(read: () => T): T {
    try {
      return read();
    } finally {
      if (this.#arena.bytes.length === ARENA_SIZE && spareArenas.length < SPARE_ARENAS) spareArenas.push(this.#arena);
    }
  }

  #place(value: string | Buffer | Room): number {
    if (typeof value === "string") {
      const { offset } = this.room(value.length * 3 + 1);
      const { bytes } = this.#arena;
      const length = putText(bytes, offset, value) + 1;
      bytes[offset + length - 1] = 0;
      this.#used = offset + length;
      return offset * LENGTH_RANGE + length;
    }
    if (!(value instanceof Uint8Array)) return value.offset * LENGTH_RANGE + value.length;
    const { offset, length } = this.room(value.length);
    this.#arena.bytes.set(value, offset);
    return offset * LENGTH_RANGE + length;
  }
}

/** Runs one call that never blocks, and gives what it returned, or its errno as a negative number. */
export function callNow(add: (job: Job) => Step, data?: Buffer): number {
  const job = new Job(data);
  const step = add(job);
  job.runNow();
  return job.finish(() => job.result(step));
}

/** Runs one call on the pool, for a caller that needs only to know when it has ended. */
export async function callOnPool(add: (job: Job) => Step, length: "long" | "endless"): Promise<void> {
  const job = new Job();
  add(job);
  await job.start(length);
  job.finish(() => undefined);
}
