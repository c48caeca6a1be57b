import { Job, type JobLength } from "../native/job.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Disk, DiskWork } from "./disk.ts";
import { check } from "./errors.ts";

/** An open descriptor. Its close waits for the jobs that use it: the number may be another file's a moment later. */
export class Descriptor {
  readonly disk: Disk;
  readonly #fd: number;
  #users = 0;
  #idle: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  constructor(disk: Disk, fd: number) {
    this.disk = disk;
    this.#fd = fd;
  }

  /** `compose` adds a job's steps, and gives the function that reads their results. */
  async run<T>(
    kind: DiskWork,
    compose: (job: Job, fd: number) => () => T,
    data?: Buffer,
    length: JobLength = "brief",
  ): Promise<T> {
    if (this.#closing) throw new SmbError(Status.FILE_CLOSED);
    const job = new Job(data);
    const read = compose(job, this.#fd);
    const running = this.disk.start(kind, job, length);
    if (running) await this.hold(() => running);
    return job.finish(read);
  }

  /** A job of one step, whose failure is thrown. */
  call(kind: DiskWork, add: (job: Job, fd: number) => number, data?: Buffer, length?: JobLength): Promise<number> {
    const compose = (job: Job, fd: number): (() => number) => {
      const step = add(job, fd);
      return () => check(job, step);
    };
    return this.run(kind, compose, data, length);
  }

  async hold<T>(use: (fd: number) => Promise<T>): Promise<T> {
    if (this.#closing) throw new SmbError(Status.FILE_CLOSED);
    this.#users++;
    try {
      return await use(this.#fd);
    } finally {
      if (--this.#users === 0) this.#idle?.();
    }
  }

  /** With `lazily`, the work that is ready goes first, such as the reply to the request that closes it. */
  close(lazily = false): Promise<void> {
    this.#closing ??= this.#close(lazily);
    return this.#closing;
  }

  async #close(lazily: boolean): Promise<void> {
    if (lazily) await Promise.resolve().then(nextTick);
    if (this.#users > 0) {
      await new Promise<void>((resolve) => {
        this.#idle = resolve;
      });
    }
    // A client that goes away closes thousands at once.
    const job = new Job(undefined, true);
    const step = job.add("close", this.#fd);
    const running = this.disk.start("metadata", job, "brief");
    if (running) await running;
    job.finish(() => check(job, step));
  }
}

/** From a promise's callback, this comes after all the others. */
function nextTick(): Promise<void> {
  return new Promise((resolve) => process.nextTick(resolve));
}
