import { performance } from "node:perf_hooks";
import type { Job, JobLength } from "../native/job.ts";
import type { ShareMetrics } from "../telemetry/metrics.ts";

export type DiskWork = Parameters<ShareMetrics["disk"]>[0];

/** So that a stalled volume holds only this many threads. */
const MAX_JOBS = 32;
const MAX_PENALTY = 1024;

/** Runs one volume's jobs, and times them. */
export class Disk {
  readonly #metrics: Pick<ShareMetrics, "disk">;
  readonly #queue: (() => void)[] = [];
  #running = 0;
  /** It doubles with each brief job that turns out slow, and then more of the next ones go straight to the pool. */
  #penalty = 0;
  #toSkip = 0;

  constructor(metrics: Pick<ShareMetrics, "disk">) {
    this.#metrics = metrics;
  }

  get queued(): number {
    return this.#queue.length;
  }

  /** Gives a promise only if the job has not run by the time that this returns. */
  start(kind: DiskWork, job: Job, length: JobLength): Promise<void> | undefined {
    const began = performance.now();
    if (this.#running === MAX_JOBS) {
      const turn = new Promise<void>((resolve) => this.#queue.push(resolve));
      return this.#follow(
        kind,
        began,
        turn.then(() => job.start("long")),
      );
    }
    const skips = length === "brief" && this.#toSkip > 0;
    if (skips) this.#toSkip--;
    const running = job.start(skips ? "long" : length);
    if (!running) {
      this.#penalty >>= 1;
      this.#metrics.disk(kind, (performance.now() - began) / 1000);
      return undefined;
    }
    if (job.overdue) {
      this.#penalty = Math.min(this.#penalty * 2 + 1, MAX_PENALTY);
      this.#toSkip = this.#penalty >> 2;
    }
    this.#running++;
    return this.#follow(kind, began, running);
  }

  async #follow(kind: DiskWork, began: number, running: Promise<void>): Promise<void> {
    try {
      await running;
    } finally {
      const next = this.#queue.shift();
      if (next) next();
      else this.#running--;
      this.#metrics.disk(kind, (performance.now() - began) / 1000);
    }
  }
}
