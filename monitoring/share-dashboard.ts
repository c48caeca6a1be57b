import type { Dashboard } from "@grafana/grafana-foundation-sdk/dashboard";
import { board, bucketMap, graph, quantile, rate, variable } from "./panels.ts";

const SERVER = 'namespace=~"$namespace", server=~"$server"';
const SHARE = `${SERVER}, share=~"$share"`;
/** Statuses that clients get in ordinary work, such as the end of a listing. */
const ORDINARY = "SUCCESS|PENDING|MORE_PROCESSING_REQUIRED|NO_MORE_FILES|END_OF_FILE|NOTIFY_.*|CANCELLED";

const ofShare = (metric: string): string => `${metric}{${SHARE}}`;
const shareRate = (metric: string): string => rate(ofShare(metric));
/** Keeps the series of the processes that serve the share. */
const served = (expr: string): string => `${expr} and on (job, instance) ${ofShare("kubesmb_open_files")}`;
const ofServer = (metric: string): string => served(`${metric}{${SERVER}}`);
const serverRate = (metric: string, filter = ""): string => served(rate(`${metric}{${SERVER}${filter}}`));

const finds = shareRate("kubesmb_find_duration_seconds_bucket");

const headline = [
  graph(
    {
      title: "Odirs by state",
      description: "Open directory searches: in_use is being read, open waits for its client's next request.",
      unit: "short",
    },
    { "{{state}}": `sum by (state) (${ofShare("kubesmb_odirs")})` },
  ),
  graph(
    { title: "Find latency", description: "Time to answer one request for a page of a listing.", unit: "s" },
    { p50: quantile(0.5, finds), p95: quantile(0.95, finds), p99: quantile(0.99, finds) },
  ),
  bucketMap(
    {
      title: "Find latency heatmap",
      description: "Finds per second in each latency bucket. A band of its own is often one large folder.",
      unit: "s",
    },
    `sum by (le) (${finds})`,
  ),
  graph(
    { title: "Write throughput", description: "File data that clients write.", unit: "Bps" },
    { written: `sum(${shareRate("kubesmb_write_bytes_total")})` },
  ),
];

const clients = [
  graph(
    {
      title: "Clients by dialect",
      description: "Connections and logged-in sessions of the share's server, for all of its shares.",
      unit: "short",
    },
    {
      "{{dialect}} connections": `sum by (dialect) (${ofServer("kubesmb_connections")})`,
      "{{dialect}} sessions": `sum by (dialect) (${ofServer("kubesmb_sessions")})`,
    },
  ),
  graph(
    { title: "Requests by command", description: "What clients ask of the share's server.", unit: "reqps" },
    { "{{command}}": `sum by (command) (${serverRate("kubesmb_requests_total")})` },
  ),
  graph(
    { title: "Open files and locks", description: "Handles and byte-range locks on this share.", unit: "short" },
    { files: `sum(${ofShare("kubesmb_open_files")})`, locks: `sum(${ofShare("kubesmb_locks")})` },
  ),
  graph(
    { title: "Read throughput", description: "File data that clients read.", unit: "Bps" },
    { read: `sum(${shareRate("kubesmb_read_bytes_total")})` },
  ),
];

const errors = [
  graph(
    {
      title: "Errors by status",
      description: "Failed requests on the share's server. Desktops cause many OBJECT_NAME_NOT_FOUND in normal use.",
      unit: "reqps",
    },
    { "{{status}}": `sum by (status) (${serverRate("kubesmb_requests_total", `, status!~"${ORDINARY}"`)})` },
  ),
  graph(
    { title: "Failed logins", description: "On the share's server. Its log has the user and address.", unit: "ops" },
    { "{{reason}}": `sum by (reason) (${serverRate("kubesmb_auth_failures_total")})` },
  ),
  graph(
    {
      title: "Write errors and server faults",
      description: "Changes that failed on a full or faulty volume, and bugs of the server. Both should be zero.",
      unit: "ops",
    },
    {
      "write errors": `sum(${shareRate("kubesmb_write_errors_total")})`,
      "server faults": `sum(${serverRate("kubesmb_internal_errors_total")})`,
    },
  ),
  graph(
    {
      title: "Refusals",
      description: "Connections and requests turned away, by the limit in spec.limits.",
      unit: "ops",
    },
    { "{{limit}}": `sum by (limit) (${serverRate("kubesmb_refusals_total")})` },
  ),
];

const time = [
  graph(
    {
      title: "Disk time against total time",
      description:
        "Seconds spent each second. Disk near total: the volume is slow. Far below: CPU, or waits for other clients.",
      unit: "s",
    },
    {
      total: `sum(${shareRate("kubesmb_share_request_seconds_total")})`,
      disk: `sum(${shareRate("kubesmb_disk_duration_seconds_sum")})`,
    },
  ),
  graph(
    { title: "Disk latency, p99", description: "One job on the volume, with its wait for a thread.", unit: "s" },
    { "{{operation}}": quantile(0.99, shareRate("kubesmb_disk_duration_seconds_bucket"), "operation") },
  ),
  graph(
    {
      title: "Request latency, p99",
      description: "On the share's server, without the commands that wait on purpose.",
      unit: "s",
    },
    {
      "{{command}}": quantile(
        0.99,
        serverRate("kubesmb_request_duration_seconds_bucket", ', command!~".*NOTIFY.*|LOCK|LOCKING_ANDX"'),
        "command",
      ),
    },
  ),
  graph(
    {
      title: "Entries examined against returned",
      description: "Far more examined than returned: a client runs narrow patterns over a large folder.",
      unit: "ops",
    },
    {
      examined: `sum(${shareRate("kubesmb_find_examined_total")})`,
      returned: `sum(${shareRate("kubesmb_find_entries_total")})`,
      "left out: {{reason}}": `sum by (reason) (${shareRate("kubesmb_find_skipped_total")})`,
    },
  ),
];

const capacity = [
  graph(
    { title: "Volume space", description: "Of the file system that holds the share.", unit: "bytes" },
    {
      size: `max(${ofShare("kubesmb_volume_size_bytes")})`,
      available: `min(${ofShare("kubesmb_volume_available_bytes")})`,
    },
  ),
  graph(
    {
      title: "Share size and recycle bin",
      description: "Each is 0 for a share without maxSize, or without a bin. The bin counts as used.",
      unit: "bytes",
    },
    {
      maxSize: `max(${ofShare("kubesmb_share_max_bytes")}) or vector(0)`,
      used: `max(${ofShare("kubesmb_share_used_bytes")}) or vector(0)`,
      "in the bin": `max(${ofShare("kubesmb_recycle_bin_bytes")}) or vector(0)`,
    },
  ),
  graph(
    {
      title: "Oldest odir",
      description: "A line that keeps rising is a search that its client never closed.",
      unit: "s",
    },
    { age: `max(${ofShare("kubesmb_oldest_odir_age_seconds")})` },
  ),
  graph(
    {
      title: "Memory",
      description: "Resident memory of the share's server, or of its largest replica.",
      unit: "bytes",
    },
    { resident: `max(${ofServer("process_resident_memory_bytes")})` },
  ),
];

const saturation = [
  graph(
    {
      title: "CPU",
      description: "Of one core, by the share's server or its busiest replica. Compare it with the pod's limit.",
      unit: "percentunit",
    },
    { used: `max(${serverRate("process_cpu_seconds_total")})` },
  ),
  graph(
    {
      title: "Event loop delay, p99",
      description: "Every request waits this long for its turn. It rises when the server is short of CPU.",
      unit: "s",
    },
    { delay: quantile(0.99, serverRate("kubesmb_event_loop_delay_seconds_bucket")) },
  ),
  graph(
    { title: "Thread pool", description: "Jobs queue when the volume has fallen behind.", unit: "short" },
    {
      "queued for this share": `sum(${ofShare("kubesmb_pool_queue_depth")})`,
      "running in the server": `sum(${ofServer("kubesmb_pool_jobs")})`,
    },
  ),
];

/** A standby serves no share, so it is found by its server. */
const ofPods = (metric: string): string =>
  `${metric}{${SERVER}} and on (namespace, server) ${ofShare("kubesmb_open_files")}`;

const failover = [
  graph(
    {
      title: "Pods by role",
      description: "Active pods serve. One that is waiting has been chosen to take over.",
      unit: "short",
    },
    {
      "{{role}}": `sum by (role) (${ofPods("kubesmb_role")}) or label_replace(count(${ofShare("kubesmb_open_files")}), "role", "active", "", "")`,
    },
  ),
  graph(
    {
      title: "Takeovers",
      description: "By the pods that run now: from a server that stopped, or fell silent.",
      unit: "short",
    },
    { "{{former}}": `sum by (former) (${ofPods("kubesmb_takeovers_total")}) or on () vector(0)` },
  ),
  graph(
    {
      title: "Last takeover's time",
      description: "From the former server's last sign of life until the next served.",
      unit: "s",
    },
    { time: `max(${ofPods("kubesmb_takeover_seconds")}) or vector(0)` },
  ),
];

export function shareDashboard(): Dashboard {
  return board(
    "share",
    "One share, and why it is slow.",
    [
      variable("namespace", "", { all: true }),
      variable("share", 'namespace=~"$namespace"', { all: false }),
      variable("server", 'namespace=~"$namespace", share=~"$share"', { all: true }),
    ],
    {
      "Searches and writes": headline,
      Clients: clients,
      Errors: errors,
      "Where the time goes": time,
      Capacity: capacity,
      Saturation: saturation,
      Failover: failover,
    },
  );
}
