import { Once } from "../async/once.ts";
import { andThen, orElse, type Soon } from "../async/soon.ts";
import { Job, type JobLength, type Step } from "../native/job.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Disk, DiskWork } from "./disk.ts";
import { check, ignoring } from "./errors.ts";

type Compose<T> = (job: Job, fd: number) => () => T;
export type AddStep = (job: Job, fd: number) => Step;

/** What reads a step's result, and throws its failure. */
export function resultOf(job: Job, step: Step): () => number {
  return () => check(job, step);
}

/** An open descriptor. Its close waits for the jobs that use it: the number may be another file's a moment later. */
export class Descriptor {
  readonly disk: Disk;
  readonly #fd: number;
  #users = 0;
  #idle: (() => void) | undefined;
  readonly #closing = new Once();

  constructor(disk: Disk, fd: number) {
    this.disk = disk;
    this.#fd = fd;
  }

  /** `compose` adds a job's steps, and gives the function that reads their results. */
  run<T>(kind: DiskWork, compose: Compose<T>, data?: Buffer, length: JobLength = "brief"): Soon<T> {
    if (this.#closing.begun) throw new SmbError(Status.FILE_CLOSED);
    const job = new Job(data);
    const read = compose(job, this.#fd);
    const running = this.disk.start(kind, job, length);
    return running ? this.hold(() => running).then(() => job.finish(read)) : job.finish(read);
  }

  /** A job of one step, whose failure is thrown. */
  call(kind: DiskWork, add: AddStep, data?: Buffer, length?: JobLength): Soon<number> {
    return this.run(kind, (job, fd) => resultOf(job, add(job, fd)), data, length);
  }

  /** A brief call for metadata, which gives undefined for the `expected` failures. */
  attempt(expected: number[], add: AddStep, data?: Buffer): Soon<number | undefined> {
    return orElse(() => this.call("metadata", add, data), ignoring(...expected));
  }

  async hold<T>(use: (fd: number) => Soon<T>): Promise<T> {
    if (this.#closing.begun) throw new SmbError(Status.FILE_CLOSED);
    this.#users++;
    try {
      return await use(this.#fd);
    } finally {
      if (--this.#users === 0) this.#idle?.();
    }
  }

  close(): Soon<void> {
    return this.#closing.run(() => this.#close());
  }

  #close(): Soon<void> {
    if (this.#users > 0) return new Promise<void>((resolve) => (this.#idle = resolve)).then(() => this.#close());
    // A client that goes away closes thousands at once.
    const job = new Job(undefined, true);
    const step = job.add("close", this.#fd);
    return andThen(this.disk.start("metadata", job, "brief"), () => void job.finish(resultOf(job, step)));
  }
}
