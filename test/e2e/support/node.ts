import { run } from "../../support/process.ts";
import { eventually, leader, must } from "./cluster.ts";

const isKind = process.env.E2E_CLUSTER === "kind";

/** On test/cluster, the suite itself runs in the node's namespaces. */
function onNode(script: string) {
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

/** Keeps the operator from a pod's port while `body` runs, as a NetworkPolicy would if the cluster enforced any. */
export async function withoutOperatorAccess(pod, port: number, body: () => Promise<unknown>) {
  const rule = `FORWARD -s ${(await leader()).status.podIP} -d ${pod.status.podIP} -p tcp --dport ${port} -j DROP`;
  await onNode(`iptables --wait --insert ${rule}`);
  try {
    await body();
  } finally {
    await onNode(`iptables --wait --delete ${rule}`);
  }
}
