/** The two nodes that can be lost. Every other test has only the first node, so they join when a test asks for them. */
import { eventually, kubectl, must } from "./cluster.ts";
import { onNode } from "./node.ts";

const isKind = process.env.E2E_CLUSTER === "kind";

export const FIRST_NODE = isKind ? "kubesmb-e2e-control-plane" : "node";
export const WORKERS: [string, string] = isKind ? ["kubesmb-e2e-worker", "kubesmb-e2e-worker2"] : ["node-2", "node-3"];

const docker = (...args: string[]) => must("docker", args);

async function apiRule(verb: string, node: string) {
  const address = await kubectl(`get node ${node} --output jsonpath={.status.addresses[0].address}`);
  await onNode(`iptables --wait ${verb} INPUT --source ${address} --protocol tcp --dport 6443 --jump DROP`);
}

const onKind = {
  "power-off": (node: string) => docker("kill", node),
  "power-on": (node: string) => docker("start", node),
  "cut-off": (node: string) => apiRule("--insert", node),
  reconnect: (node: string) => apiRule("--delete", node),
  unplug: (node: string) => docker("network", "disconnect", "kind", node),
  "plug-in": (node: string) => docker("network", "connect", "kind", node),
  freeze: (node: string) => docker("pause", node),
  thaw: (node: string) => docker("unpause", node),
};

export function doTo(verb: keyof typeof onKind, node: string) {
  return isKind ? onKind[verb](node) : must("test/cluster/cluster", [verb, node]);
}

export async function bringUp(node: string) {
  await doTo("power-on", node);
  await kubectl(`wait --for=condition=Ready --timeout=150s node/${node}`);
  await kubectl(`uncordon ${node}`);
}

export async function dismissWorkers() {
  await kubectl(`uncordon ${FIRST_NODE}`);
  for (const node of WORKERS) {
    if (isKind) await kubectl(`cordon ${node}`);
    else {
      await doTo("power-off", node).catch(() => {});
      await kubectl(`delete node ${node} --ignore-not-found`);
    }
  }
}

export const sharedDisk = {
  claimTemplate: {
    storageClassName: "shared",
    accessModes: ["ReadWriteMany"],
    resources: { requests: { storage: "1Gi" } },
  },
};

/** The two pods of a share with a standby, once that is ready. */
export async function pairOf(space, name: string) {
  return eventually(`${name} has a standby`, async () => {
    const pods = await Promise.all([0, 1].map((ordinal) => space.get("pods", `${name}-smb-${ordinal}`)));
    const signal = AbortSignal.timeout(2000);
    const ask = async (pod) =>
      (await (await fetch(`http://${pod.status.podIP}:9090/configz`, { signal })).json()).ownership;
    const said = await Promise.all(pods.map((pod) => ask(pod).catch(() => undefined)));
    const active = pods[said.findIndex((it) => it?.role === "active")];
    const standby = pods[said.findIndex((it) => it?.role === "standby" && it.seesServer)];
    const { conditions = [] } = (await space.get("shares", name)).status;
    const holds = (wanted: string) => conditions.some(({ type, status }) => type === wanted && status === "True");
    const stay = pods.every((pod) => pod && !pod.metadata.deletionTimestamp);
    return active && standby && stay && holds("Ready") && holds("StandbyReady") ? { active, standby } : undefined;
  });
}
