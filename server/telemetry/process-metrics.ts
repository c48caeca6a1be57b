import type { Counter, Gauge } from "prom-client";
import { jobsUnderWay } from "../native/job.ts";
import type { Catalogue } from "./catalogue.ts";
import { version } from "./version.ts";

const PROBE_INTERVAL_MS = 100;

/** The load on this process. prom-client's own set has names that promtool rejects, and resets when scraped. */
export class ProcessMetrics {
  readonly #cpu: Counter;
  readonly #memory: Gauge;
  readonly #jobs: Gauge;
  readonly #probe: NodeJS.Timeout;

  constructor(make: Catalogue) {
    this.#cpu = make.counter("process_cpu_seconds_total", "CPU time of all threads.");
    this.#memory = make.gauge("process_resident_memory_bytes", "Resident memory.");
    this.#jobs = make.gauge("kubesmb_pool_jobs", "Jobs that the thread pool has taken and not finished.");
    make.gauge("process_start_time_seconds", "When the process began.").set(performance.timeOrigin / 1000);
    make
      .gauge("kubesmb_build_info", "Always 1; the labels give the versions.", "version", "node_version")
      .set({ version, node_version: process.versions.node }, 1);

    const delay = make.latency("kubesmb_event_loop_delay_seconds", "How late a timer ran, ten times a second.");
    let last = performance.now();
    this.#probe = setInterval(() => {
      const now = performance.now();
      delay.observe(Math.max(0, now - last - PROBE_INTERVAL_MS) / 1000);
      last = now;
    }, PROBE_INTERVAL_MS).unref();
  }

  refresh(): void {
    const { user, system } = process.cpuUsage();
    this.#cpu.reset();
    this.#cpu.inc((user + system) / 1e6);
    this.#memory.set(process.memoryUsage.rss());
    this.#jobs.set(jobsUnderWay());
  }

  stop(): void {
    clearInterval(this.#probe);
  }
}
