import { jobsUnderWay } from "../native/job.ts";
import type { Amount, Catalogue } from "./catalogue.ts";
import { version } from "./version.ts";

const PROBE_INTERVAL_MS = 100;

/** The load on this process. */
export class ProcessMetrics {
  readonly #cpu: Amount;
  readonly #memory: Amount;
  readonly #jobs: Amount;
  readonly #probe: NodeJS.Timeout;

  constructor(make: Catalogue) {
    this.#cpu = make.counter("process_cpu_seconds_total", "CPU time of all threads.").of();
    this.#memory = make.gauge("process_resident_memory_bytes", "Resident memory.").of();
    this.#jobs = make.gauge("kubesmb_pool_jobs", "Jobs that the thread pool has taken and not finished.").of();
    make.gauge("process_start_time_seconds", "When the process began.").of().value = performance.timeOrigin / 1000;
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
    const { user, system } = process.cpuUsage();
    this.#cpu.value = (user + system) / 1e6;
    this.#memory.value = process.memoryUsage.rss();
    this.#jobs.value = jobsUnderWay();
  }

  stop(): void {
    clearInterval(this.#probe);
  }
}
