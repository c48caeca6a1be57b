/**
 * How the operator copes with many shares, against a real API server: `npm run bench:operator [COUNT...]`.
 * The operator runs as a process beside the cluster. One share runs, to time a live change; no other pod is scheduled.
 */
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { API_VERSION } from "../crds/index.ts";
import { KubeClient } from "../operator/kube/client.ts";
import { findCluster } from "../operator/kube/kubeconfig.ts";
import { type Resource, resources } from "../operator/kube/resources.ts";

const image = process.env.E2E_IMAGE;
if (!image) throw new Error("Run this with `npm run bench:operator`, which makes its own cluster.");

const METRICS = "127.0.0.1:19090";
const CREATORS = 8;
const PASSWORD_CHANGES = 10;
/** Longer than the slowest of the operator's periodic checks, and than the renewal of a watch. */
const QUIET_SECONDS = 70;
const WRITES = /^kubesmb_operator_api_requests_total\{method="(?!GET)\w+",resource="(?!leases).* (\d+)$/gm;
const PER_SHARE: [Resource, number][] = [
  [resources.secrets, 2],
  [resources.claims, 1],
  [resources.services, 1],
  [resources.statefulSets, 1],
];

const api = new KubeClient(findCluster().config);
const kubectl = (...args: string[]): unknown => execFileSync("kubectl", args, { stdio: "pipe" });
const scrape = async (): Promise<string> => (await fetch(`http://${METRICS}/metrics`)).text();
const writes = async (): Promise<number> =>
  [...(await scrape()).matchAll(WRITES)].reduce((sum, [, n]) => sum + Number(n), 0);

async function until(holds: () => Promise<boolean>, everyMs: number): Promise<void> {
  while (!(await holds().catch(() => false))) await sleep(everyMs);
}

/** A page of one item tells how many more there are, so that counting puts no load on the API server. */
async function count(resource: Resource, namespace: string): Promise<number> {
  type Page = { items: unknown[]; metadata: { remainingItemCount?: number } };
  const { items, metadata } = await api.call<Page>(resource, { namespace, query: { limit: "1" } });
  return items.length + (metadata.remainingItemCount ?? 0);
}

async function createShares(namespace: string, total: number, pod: object): Promise<void> {
  const spec = {
    storage: { claimTemplate: { resources: { requests: { storage: "1Gi" } } } },
    server: { pod },
  };
  let next = 0;
  const creator = async (): Promise<void> => {
    while (next < total) {
      const metadata = { namespace, name: `share-${next++}` };
      await api.create(resources.shares, { apiVersion: API_VERSION, kind: "SmbShare", metadata, spec });
    }
  };
  await Promise.all(Array.from({ length: CREATORS }, creator));
}

async function allSay(reason: string, namespace: string): Promise<boolean> {
  type List = { items: { status?: { conditions?: { reason: string }[] } }[] };
  const { items } = await api.call<List>(resources.shares, { namespace });
  return items.every(({ status }) => status?.conditions?.[0]?.reason === reason);
}

/** Runs an operator for a new namespace while `body` runs. */
async function withOperator<T>(namespace: string, body: (pid: number | undefined) => Promise<T>): Promise<T> {
  kubectl("create", "namespace", namespace);
  const cli = fileURLToPath(new URL("../bin/kubesmb.js", import.meta.url));
  const args = [`--image=${image}`, `--namespace=${namespace}`, `--metrics-listen=${METRICS}`, "--log-level=error"];
  const operator = spawn(process.execPath, [cli, "operator", ...args], { stdio: "inherit" });
  try {
    await until(async () => /^kubesmb_operator_leader 1/m.test(await scrape()), 200);
    return await body(operator.pid);
  } finally {
    operator.kill();
    await once(operator, "exit");
  }
}

function stopwatch(): () => number {
  const start = performance.now();
  return () => Math.round((performance.now() - start) / 100) / 10;
}

/** The seconds from each change of a running share's password until smbclient logs in with it. */
async function timePasswordChanges(namespace: string): Promise<number[]> {
  await createShares(namespace, 1, {});
  await until(() => allSay("Serving", namespace), 500);
  const service = await api.get(resources.services, { namespace, name: "share-0-smb" });
  const times = [];
  for (let change = 0; change < PASSWORD_CHANGES; change++) {
    const password = randomUUID();
    const login = [`//${service?.spec?.clusterIP}/share-0`, `--user=share-0%${password}`, "--port=445", "--command=ls"];
    const elapsed = stopwatch();
    await api.merge(resources.secrets, { namespace, name: "share-0-credentials" }, { stringData: { password } });
    await until(async () => spawnSync("smbclient", login).status === 0, 250);
    times.push(elapsed());
  }
  kubectl("delete", "smbshares", "--all", "--cascade=foreground", `--namespace=${namespace}`);
  return times;
}

async function measure(namespace: string, shares: number, pid: number | undefined): Promise<object> {
  const elapsed = stopwatch();
  await createShares(namespace, shares, { nodeSelector: { "example.com/no-such-node": "true" } });
  for (const [resource, each] of PER_SHARE)
    await until(async () => (await count(resource, namespace)) === shares * each, 500);
  const objects = elapsed();
  // The last change of status comes when Kubernetes has made each pod and found no node for it.
  await until(() => allSay("Unschedulable", namespace), 5000);
  const settled = elapsed();
  await sleep(5000);
  const before = await writes();
  await sleep(QUIET_SECONDS * 1000);
  const peakKb = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1];
  return {
    shares,
    "all objects exist (s)": objects,
    "all statuses final (s)": settled,
    "CPU time (s)": Number(Number(/^process_cpu_seconds_total (.*)/m.exec(await scrape())?.[1]).toFixed(1)),
    "peak memory (MB)": Math.round((Number(peakKb) * 1024) / 1e6),
    "writes until then": before,
    [`writes in the next ${QUIET_SECONDS} s`]: (await writes()) - before,
  };
}

kubectl("apply", "--server-side", "--filename", "charts/kubesmb/generated");
kubectl("wait", "--for=condition=Established", "crd", "--all");
const counts = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [100, 1000];
const times = await withOperator("bench-live", () => timePasswordChanges("bench-live"));
console.log(`A new password worked after ${times.join(", ")} s.`);
const rows = [];
for (const shares of counts) {
  const namespace = `bench-${shares}`;
  rows.push(await withOperator(namespace, (pid) => measure(namespace, shares, pid)));
}
console.table(rows);
api.close();
