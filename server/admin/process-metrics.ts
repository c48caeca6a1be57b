import { jobsUnderWay } from "../native/job.ts";
import type { Amount, Catalogue } from "../telemetry/catalogue.ts";
import { version } from "../telemetry/version.ts";

const PROBE_INTERVAL_MS = 100;

/** The load on this process, beyond what prom-client tells of it. */
export class ProcessMetrics {
  readonly #jobs: Amount;
  readonly #probe: NodeJS.Timeout;

  constructor(make: Catalogue) {
    this.#jobs = make.gauge("kubesmb_pool_jobs", "Jobs that the thread pool has taken and not finished.").of();
    make
      .gauge("kubesmb_build_info", "Always 1; the labels give the versions.", "version", "node_version")
      .of(version, process.versions.node).value = 1;

    const delay = make.latency("kubesmb_event_loop_delay_seconds", "How late a timer ran, ten times a second.").of();
    let last = performance.now();
    this.#probe = setInterval(() => {
      const now = performance.now();
      delay.observe(Math.max(0, now - last - PROBE_INTERVAL_MS) / 1000);
      last = now;
    }, PROBE_INTERVAL_MS).unref();
  }

  refresh(): void {
    this.#jobs.value = jobsUnderWay();
  }

  stop(): void {
    clearInterval(this.#probe);
  }
}
