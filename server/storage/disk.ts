import type { Job } from "../native/job.ts";
import type { ShareMetrics } from "../telemetry/metrics.ts";

/** A quarter of the pool, so that stalled volumes leave threads for the others. */
const MAX_JOBS = 32;

/** Runs one volume's jobs, and times them. */
export class Disk {
  readonly #metrics: Pick<ShareMetrics, "disk">;
  readonly #queue: (() => void)[] = [];
  #running = 0;

  constructor(metrics: Pick<ShareMetrics, "disk">) {
    this.#metrics = metrics;
  }

  get queued(): number {
    return this.#queue.length;
  }

  async run<T>(kind: DiskWork, job: Job, read: () => T, length: "brief" | "long" = "brief"): Promise<T> {
    const start = performance.now();
    if (this.#running < MAX_JOBS) this.#running++;
    else await new Promise<void>((resolve) => this.#queue.push(resolve));
    try {
      return await job.run(read, length);
    } finally {
      const next = this.#queue.shift();
      if (next) next();
      else this.#running--;
      this.#metrics.disk(kind, (performance.now() - start) / 1000);
    }
  }
}

export type DiskWork = Parameters<ShareMetrics["disk"]>[0];
