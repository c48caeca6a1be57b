import type { Dashboard } from "@grafana/grafana-foundation-sdk/dashboard";
import { board, figure, graph, linkedToShare, type PanelText, quantile, rate, variable } from "./panels.ts";

const ofServers = (metric: string): string => `${metric}{namespace=~"$namespace"}`;
const ofShares = (metric: string): string => `${metric}{namespace=~"$namespace", share=~"$share"}`;
const byShare = (expr: string): string => `sum by (namespace, share) (${expr})`;
const perShare = (text: PanelText, expr: string): ReturnType<typeof graph> =>
  linkedToShare(graph(text, { "{{namespace}}/{{share}}": expr }));

const fullness = `1 - ${ofShares("kubesmb_volume_available_bytes")} / ${ofShares("kubesmb_volume_size_bytes")}`;

const summary = [
  figure(
    { title: "Shares served", description: "Shares whose server is being scraped.", unit: "short" },
    `count(count by (namespace, server, share) (${ofShares("kubesmb_open_files")}))`,
  ),
  figure(
    { title: "Shares not ready", description: "SmbShares whose Ready condition is not true.", unit: "short" },
    'sum(1 - kubesmb_operator_share_ready{share_namespace=~"$namespace"})',
    1,
  ),
  figure(
    { title: "Sessions", description: "Logins that are open now.", unit: "short" },
    `sum(${ofServers("kubesmb_sessions")})`,
  ),
  figure(
    { title: "Fullest volume", description: "The part of it that the server cannot use.", unit: "percentunit" },
    `max(${fullness})`,
    0.9,
  ),
];

const traffic = [
  perShare(
    { title: "Odirs", description: "Open directory searches.", unit: "short" },
    byShare(ofShares("kubesmb_odirs")),
  ),
  perShare(
    { title: "Find latency, p95", description: "Time to answer one request for a page of a listing.", unit: "s" },
    quantile(0.95, rate(ofShares("kubesmb_find_duration_seconds_bucket")), "namespace", "share"),
  ),
  perShare(
    { title: "Write throughput", description: "File data that clients write.", unit: "Bps" },
    byShare(rate(ofShares("kubesmb_write_bytes_total"))),
  ),
  perShare(
    { title: "Read throughput", description: "File data that clients read.", unit: "Bps" },
    byShare(rate(ofShares("kubesmb_read_bytes_total"))),
  ),
];

const health = [
  perShare(
    { title: "Volume used", description: "The part of each volume that the server cannot use.", unit: "percentunit" },
    `max by (namespace, share) (${fullness})`,
  ),
  perShare(
    { title: "Write errors", description: "Changes that failed on a full or faulty volume.", unit: "ops" },
    byShare(rate(ofShares("kubesmb_write_errors_total"))),
  ),
  graph(
    { title: "Failed logins", description: "By server. Its log has the user and address.", unit: "ops" },
    { "{{namespace}}/{{server}}": `sum by (namespace, server) (${rate(ofServers("kubesmb_auth_failures_total"))})` },
  ),
  graph(
    { title: "Server pods by version", description: "Shows how far an upgrade has come.", unit: "short" },
    { "{{version}}": `count by (version) (${ofServers("kubesmb_build_info")})` },
  ),
];

const operator = [
  graph(
    { title: "Reconciles", description: "One that fails is tried again; the operator's log says why.", unit: "ops" },
    { "{{result}}": `sum by (result) (${rate("kubesmb_operator_reconciles_total")})` },
  ),
  graph(
    { title: "Reconcile time, p95", description: "Most of it is spent waiting for the API server.", unit: "s" },
    { p95: quantile(0.95, rate("kubesmb_operator_reconcile_duration_seconds_bucket")) },
  ),
  graph(
    { title: "Queue and leader", description: "There should be one leader, and a queue that empties.", unit: "short" },
    { queued: "sum(kubesmb_operator_queue_depth)", leaders: "sum(kubesmb_operator_leader)" },
  ),
  graph(
    { title: "API requests", description: "The operator's load on the API server.", unit: "reqps" },
    { "{{method}}": `sum by (method) (${rate("kubesmb_operator_api_requests_total")})` },
  ),
];

export function fleetDashboard(): Dashboard {
  return board(
    "fleet",
    "All shares, and the operator.",
    [variable("namespace", "", { all: true }), variable("share", 'namespace=~"$namespace"', { all: true })],
    { Summary: summary, Traffic: traffic, Health: health, Operator: operator },
  );
}
