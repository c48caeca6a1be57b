import { Job, type JobLength, type Step } from "../native/job.ts";
import { andThen, type Soon } from "../soon.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Disk, DiskWork } from "./disk.ts";
import { check } from "./errors.ts";

type Compose<T> = (job: Job, fd: number) => () => T;
export type AddStep = (job: Job, fd: number) => Step;

/** Its failure is thrown. */
export function oneStep(add: AddStep): Compose<number> {
  return (job, fd) => {
    const step = add(job, fd);
    return () => check(job, step);
  };
}

/** An open descriptor. Its close waits for the jobs that use it: the number may be another file's a moment later. */
export class Descriptor {
  readonly disk: Disk;
  readonly #fd: number;
  #users = 0;
  #idle: (() => void) | undefined;
  #closed = false;
  #closing: Soon<void> = undefined;

  constructor(disk: Disk, fd: number) {
    this.disk = disk;
    this.#fd = fd;
  }

  /** `compose` adds a job's steps, and gives the function that reads their results. */
  runSoon<T>(kind: DiskWork, compose: Compose<T>, data?: Buffer, length: JobLength = "brief"): Soon<T> {
    if (this.#closed) throw new SmbError(Status.FILE_CLOSED);
    const job = new Job(data);
    const read = compose(job, this.#fd);
    const running = this.disk.start(kind, job, length);
    return running ? this.hold(() => running).then(() => job.finish(read)) : job.finish(read);
  }

  /** The same, for a caller that wants a promise in any case. */
  async run<T>(kind: DiskWork, compose: Compose<T>, data?: Buffer, length?: JobLength): Promise<T> {
    return this.runSoon(kind, compose, data, length);
  }

  /** A job of one step, whose failure is thrown. */
  call(kind: DiskWork, add: AddStep, data?: Buffer, length?: JobLength): Promise<number> {
    return this.run(kind, oneStep(add), data, length);
  }

  async hold<T>(use: (fd: number) => Promise<T>): Promise<T> {
    if (this.#closed) throw new SmbError(Status.FILE_CLOSED);
    this.#users++;
    try {
      return await use(this.#fd);
    } finally {
      if (--this.#users === 0) this.#idle?.();
    }
  }

  closeSoon(): Soon<void> {
    if (!this.#closed) {
      this.#closed = true;
      this.#closing = this.#close();
    }
    return this.#closing;
  }

  async close(): Promise<void> {
    return this.closeSoon();
  }

  /** The code that is running goes first, and with it the reply to a request that has not had to wait. */
  closeAfterReply(): Promise<void> {
    if (this.#closed) return this.close();
    this.#closed = true;
    return (this.#closing = Promise.resolve().then(() => this.#close()));
  }

  #close(): Soon<void> {
    if (this.#users > 0) return new Promise<void>((resolve) => (this.#idle = resolve)).then(() => this.#close());
    // A client that goes away closes thousands at once.
    const job = new Job(undefined, true);
    const step = job.add("close", this.#fd);
    return andThen(this.disk.start("metadata", job, "brief"), () => void job.finish(() => check(job, step)));
  }
}
