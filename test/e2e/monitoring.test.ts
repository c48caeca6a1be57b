import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { resources } from "../../operator/kube/resources.ts";
import { holdOpen } from "../support/hold-open.ts";
import { MONITORING, type Prometheus, readDashboard, startPrometheus } from "../monitoring/prometheus.ts";
import { runWorkload } from "../monitoring/workload.ts";
import { api, helm, kubectl, operatorPods, RELEASE } from "./support/cluster.ts";
import { appPod, share } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";

const space = useNamespace("monitoring");
const readYaml = (name: string) => parse(readFileSync(join(MONITORING, name), "utf8"));

/** The targets that Prometheus's pod discovery gives. Debian builds it without that. */
function discover({ metadata, spec, status }) {
  const prefixed = (kind: string, entries: [string, unknown][]) =>
    Object.fromEntries(
      entries.map(([key, value]) => [`__meta_kubernetes_pod_${kind}_${key.replace(/\W/g, "_")}`, value]),
    );
  const labels = {
    __meta_kubernetes_namespace: metadata.namespace,
    __meta_kubernetes_pod_name: metadata.name,
    ...prefixed("label", Object.entries(metadata.labels)),
    ...prefixed(
      "annotationpresent",
      Object.keys(metadata.annotations ?? {}).map((key) => [key, "true"]),
    ),
  };
  const ports = [...spec.containers, ...(spec.initContainers ?? [])].flatMap((container) => container.ports ?? []);
  return ports.map(({ name, containerPort }) => ({
    targets: [`${status.podIP}:${containerPort}`],
    labels: { ...labels, __meta_kubernetes_pod_container_port_name: name },
  }));
}

describe("a real Prometheus with the chart's scrape config", () => {
  let prometheus: Prometheus;
  let workload: Awaited<ReturnType<typeof runWorkload>>;

  beforeAll(async () => {
    await space.apply(share("photos"), share("app", { storage: { podVolume: "data" } }), appPod("serving", "app"));
    await space.ready("app");
    await space.apply(appPod("standby", "app"));
    await space.ready("photos");
    await space.kubectl("wait --for=condition=Ready --timeout=150s pod standby");

    const jobs = [];
    for (const { kubernetes_sd_configs, ...job } of readYaml("scrape-config.yaml").scrape_configs) {
      const query = { labelSelector: kubernetes_sd_configs[0].selectors[0].label };
      const lists = [space.name, RELEASE].map((namespace) => api.call<{ items }>(resources.pods, { namespace, query }));
      const pods = (await Promise.all(lists)).flatMap((list) => list.items).filter((pod) => pod.status.podIP);
      jobs.push({ ...job, static_configs: pods.flatMap(discover) });
    }
    prometheus = await startPrometheus(jobs);
    const targets = 2 + (await operatorPods()).length;
    const photos = await space.target("photos");
    const reconcile = () => space.edit("photos", { comment: "changed" }).then(() => space.ready("photos"));
    workload = await runWorkload(prometheus, targets, photos, photos.user, space.name, reconcile);
  }, 400_000);

  afterAll(() => prometheus?.stop());

  test("scrapes a server pod and the sidecar that serves, and not the one on standby", async () => {
    const up = await prometheus.query(`up{namespace="${space.name}"}`);
    const found = Object.fromEntries(up.map(({ labels, value }) => [labels.pod, [labels.server, value]]));
    expect(found).toEqual({ "photos-smb-0": ["photos", 1], serving: ["app", 1] });
  });

  test.each(["fleet", "share"] as const)("has data for every query of the %s dashboard", async (name) => {
    expect(await workload.emptyQueries(readDashboard(name).panels)).toEqual([]);
  });

  test("shows the odirs that were left open", () => workload.checkOdirs());
  test("shows the finds that were made", () => workload.checkFindLatency());
  test("shows what was written", () => workload.checkWriteThroughput());

  test("kubesmb status, through kubectl exec, shows a client and closes its session", async () => {
    const status = (args: string) => space.kubectl(`exec photos-smb-0 -c kubesmb -- kubesmb status ${args}`);
    const photos = await space.target("photos");
    const client = await holdOpen(photos, photos.user, "held", 1);
    const { locks, files } = JSON.parse(await status("--json"));
    expect(locks).toMatchObject([{ share: "photos", path: "/held" }]);
    await status(`--close-session ${files[0].session}`);
    expect(JSON.parse(await status("--json"))).toMatchObject({ sessions: [], locks: [] });
    await client.stop();
  });
});

describe("the chart", () => {
  async function render(...args: string[]) {
    const text = await helm(["template", RELEASE, "charts/kubesmb", "--kube-version=1.31.0", ...args]);
    const objects = parseAllDocuments(text).map((document) => document.toJS());
    return (kind: string) => objects.filter((object) => object?.kind === kind);
  }
  const prometheusOperator = ["PodMonitor", "PrometheusRule"].map(
    (kind) => `--api-versions=monitoring.coreos.com/v1/${kind}`,
  );
  const uids = (texts: string[]) => texts.map((text) => JSON.parse(text).uid);

  test("installs its dashboards for Grafana's sidecar, on a cluster without the Prometheus Operator", async () => {
    const { items } = JSON.parse(await kubectl(`get configmaps -n ${RELEASE} -l grafana_dashboard=1 -o json`));
    expect(uids(items.flatMap((item) => Object.values(item.data)))).toEqual(["kubesmb-fleet", "kubesmb-share"]);
  });

  test("has every alert, and PodMonitors that relabel as the scrape config does, with the Prometheus Operator", async () => {
    const ofKind = await render(...prometheusOperator);
    expect(ofKind("PrometheusRule")).toMatchObject([{ spec: readYaml("alerts.yaml") }]);
    const [servers, operator] = ofKind("PodMonitor").map((monitor) => monitor.spec);
    const [endpoint] = servers.podMetricsEndpoints;
    const [keep, ...copies] = readYaml("scrape-config.yaml").scrape_configs[0].relabel_configs;
    expect(`${endpoint.port};${endpoint.relabelings[0].regex}`).toBe(keep.regex);
    expect(endpoint.relabelings.map((it) => it.sourceLabels[0])).toEqual([
      keep.source_labels[1],
      copies.at(-1).source_labels[0],
    ]);
    const [pod] = await operatorPods();
    expect(pod.metadata.labels).toMatchObject(operator.selector.matchLabels);
    expect(pod.spec.containers[0].ports.map((port) => port.name)).toContain(operator.podMetricsEndpoints[0].port);
  });

  test("leaves an alert out, links to runbooks and makes GrafanaDashboards on request", async () => {
    const ofKind = await render(
      ...prometheusOperator,
      "--set=monitoring.rules.disabled={KubesmbShareNotReady},monitoring.rules.runbookUrl=https://wiki.example/smb",
      "--set=monitoring.dashboards.grafanaOperator.enabled=true",
    );
    expect(ofKind("PrometheusRule")[0].spec.groups[0].rules[0]).toMatchObject({
      alert: "KubesmbVolumeNearlyFull",
      annotations: { runbook_url: "https://wiki.example/smb#kubesmbvolumenearlyfull" },
    });
    expect(uids(ofKind("GrafanaDashboard").map((it) => it.spec.json))).toEqual(["kubesmb-fleet", "kubesmb-share"]);
  });
});
