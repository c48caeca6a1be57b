import { stringify } from "yaml";
import { KubeClient } from "../../../operator/kube/client.ts";
import { findCluster } from "../../../operator/kube/kubeconfig.ts";
import { resources } from "../../../operator/kube/resources.ts";
import { projectRoot, run, until } from "../../support/process.ts";

// These tests install and delete things, so they must never meet the cluster that happens to be current.
if (!process.env.E2E_IMAGE) throw new Error("Run the e2e suite with `npm run test:e2e`, which makes its own cluster.");

export const image = process.env.E2E_IMAGE;
export const RELEASE = "kubesmb";
export const api = new KubeClient(findCluster().config);

export async function must(command: string, args: string[], input?: string) {
  const { code, stdout, output } = await run(command, args, { input, cwd: projectRoot });
  if (code !== 0) throw new Error(`${command} ${args.join(" ")} failed:\n${output}`);
  return stdout;
}

/** A string is split at spaces. */
const words = (args: string | string[]) => (typeof args === "string" ? args.split(" ") : args);
export const kubectl = (args: string | string[], input?: string) => must("kubectl", words(args), input);
export const helm = (args: string | string[]) => must("helm", [...words(args), "--namespace", RELEASE]);

export function toYaml(manifests: (object | string)[]) {
  return manifests.map((it) => (typeof it === "string" ? it : stringify(it, { version: "1.1" }))).join("\n---\n");
}

/** Polls a cluster, which is slower to change than a process, and dearer to ask. */
export function eventually<T>(what: string, probe: () => T | Promise<T>, timeout = 150_000) {
  const slowly = async () => (await probe()) || new Promise<undefined>((resolve) => setTimeout(resolve, 200));
  return until(what, slowly, timeout) as Promise<NonNullable<T>>;
}

export async function createNamespace(name: string) {
  const labels = { "pod-security.kubernetes.io/enforce": "restricted" };
  await kubectl("apply -f -", toYaml([{ apiVersion: "v1", kind: "Namespace", metadata: { name, labels } }]));
}

/** Installs or upgrades the chart, with only these values changed. */
export async function installChart(values: Record<string, unknown> = {}, chart = "charts/kubesmb") {
  const [repository, tag] = image.split(":");
  const all = Object.entries({ "image.repository": repository, "image.tag": tag, ...values });
  const settings = all.flatMap(([key, value]) => ["--set-json", `${key}=${JSON.stringify(value)}`]);
  await createNamespace(RELEASE);
  await helm(["upgrade", "--install", RELEASE, chart, "--reset-values", "--wait", ...settings]);
  await eventually("only the new operator runs", async () => {
    return (await operatorPods()).length === (values.replicaCount ?? 1) && (values.replicaCount === 0 || leader());
  });
}

/** Each test file calls this first, so that any of them can run alone. */
export async function ensureChart() {
  const { code } = await run("kubectl", ["get", "deployment", RELEASE, "--namespace", RELEASE]);
  if (code !== 0) await installChart();
}

export async function operatorPods() {
  const query = { labelSelector: `app.kubernetes.io/name=kubesmb,app.kubernetes.io/instance=${RELEASE}` };
  return (await api.call<{ items }>(resources.pods, { namespace: RELEASE, query })).items;
}

/** The pod that holds the lease, if it still exists. */
export async function leader() {
  const lease = await api.get(resources.leases, { namespace: RELEASE, name: RELEASE });
  return (await operatorPods()).find((pod) => lease?.spec?.holderIdentity?.startsWith(`${pod.metadata.name}_`));
}

export async function scrape(pod, port = 9090) {
  return (await fetch(`http://${pod.status.podIP}:${port}/metrics`)).text();
}

/** The sum of the series whose line matches. */
export function total(metrics: string, series: RegExp) {
  const lines = metrics.split("\n").filter((line) => !line.startsWith("#") && series.test(line));
  return lines.reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
}
