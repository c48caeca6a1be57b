import { type Counter, collectDefaultMetrics, type Histogram, type Metric, Registry } from "prom-client";
import type { Catalogue } from "../telemetry/catalogue.ts";

/** A metric's help is as stable as its name, and prom-client words these otherwise. */
const HELP = {
  process_cpu_seconds_total: "CPU time of all threads.",
  process_resident_memory_bytes: "Resident memory.",
  process_start_time_seconds: "When the process began.",
};

/**
 * `nodejs_active_` has series that come and go with clients, and walks every socket. `nodejs_eventloop_` needs a timer
 * that wakes the server 100 times a second, to say what `kubesmb_event_loop_delay_seconds` says.
 */
const LEFT_OUT = /^nodejs_(active|eventloop)_/;
/** That timer cannot be turned off, only slowed. */
const A_DAY_MS = 86_400_000;

/** A registry of the catalogue's metrics and Node's own. */
export function createRegistry({ families }: Catalogue): Registry {
  const registry = new Registry();
  // A Histogram cannot be given counts that were made elsewhere, so the families stand in for prom-client's classes.
  for (const family of families) registry.registerMetric(family as unknown as Metric);

  const { user, system } = process.cpuUsage();
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: A_DAY_MS });
  for (const { name } of registry.getMetricsAsArray()) if (LEFT_OUT.test(name)) registry.removeSingleMetric(name);
  const metric = <M extends Metric>(name: string): M => registry.getSingleMetric(name) as M;
  for (const [name, help] of Object.entries(HELP)) Object.assign(metric(name), { help });

  // prom-client counts CPU time from now, and not from the start of the process.
  metric<Counter>("process_cpu_user_seconds_total").inc(user / 1e6);
  metric<Counter>("process_cpu_system_seconds_total").inc(system / 1e6);
  metric<Counter>("process_cpu_seconds_total").inc((user + system) / 1e6);
  for (const kind of ["major", "minor", "incremental", "weakcb"]) {
    metric<Histogram>("nodejs_gc_duration_seconds").zero({ kind });
  }
  return registry;
}
