import { run } from "../../support/process.ts";
import { eventually, kubectl, leader, must } from "./cluster.ts";

const isKind = process.env.E2E_CLUSTER === "kind";

/** On test/cluster, the suite itself runs in the node's namespaces. */
export function onNode(script: string) {
  return isKind
    ? must("docker", ["exec", "kubesmb-e2e-control-plane", "sh", "-c", script])
    : must("sh", ["-c", script]);
}

export async function restartApiServer() {
  await onNode(
    isKind
      ? "crictl stop --timeout 0 $(crictl ps --quiet --name kube-apiserver)"
      : 'kill -KILL "$(cat "${CLUSTER_STATE:-/var/tmp/test-cluster}/pids/kube-apiserver")"',
  );
  await eventually(
    "the API server is back",
    async () => (await run("kubectl", ["get", "--raw", "/readyz"])).code === 0,
  );
}

/** Has these iptables rules, the last one first, while `body` runs. The cluster enforces no NetworkPolicy. */
export async function withFirewall(rules: string[], body: () => Promise<unknown>) {
  for (const rule of rules) await onNode(`iptables --wait --insert ${rule}`);
  try {
    await body();
  } finally {
    for (const rule of rules) await onNode(`iptables --wait --delete ${rule}`);
  }
}

/** Keeps the operator from a pod's ports while `body` runs. */
export async function withoutOperatorAccess(pod, ports: number | number[], body: () => Promise<unknown>) {
  const between = `FORWARD -s ${(await leader()).status.podIP} -d ${pod.status.podIP} -p tcp`;
  await withFirewall(
    [ports].flat().map((port) => `${between} --dport ${port} -j DROP`),
    body,
  );
}

/** Where the node keeps a bound claim's files. */
export async function folderOf(claim) {
  const { spec } = JSON.parse(await kubectl(`get pv ${claim.spec.volumeName} -o json`));
  return (spec.local ?? spec.hostPath).path;
}
