import { unlessForbidden } from "../kube/errors.ts";
import { isTerminating, nameOf, resources } from "../kube/resources.ts";
import type { V1Pod } from "../kube/types.ts";
import type { Context } from "../reconcile/context.ts";
import type { Fault } from "../status/fault.ts";
import { hasEnded, isOverdue } from "../status/pod.ts";

const holds = ({ status }: V1Pod, wanted: string): boolean =>
  status?.conditions?.find(({ type }) => type === wanted)?.status === "True";

/**
 * Whether Kubernetes has given up on the pod's node. It then makes the pod not ready and leaves its containers as they
 * were last reported, which no kubelet does. That sign has to do for an operator that may not read Nodes.
 */
export async function isNodeLost({ client }: Context, pod: V1Pod): Promise<boolean> {
  const name = pod.spec?.nodeName;
  if (!name || holds(pod, "Ready") || hasEnded(pod)) return false;
  const marked = holds(pod, "ContainersReady");
  if (!marked && !isOverdue(pod)) return false;
  const found = await unlessForbidden(client.get(resources.nodes, { name }).then((node) => ({ node })));
  if (!found) return marked && !pod.spec?.readinessGates?.length;
  const ready = found.node?.status?.conditions?.find(({ type }) => type === "Ready");
  return !found.node || ready?.status === "Unknown";
}

const lossOf = (pod: V1Pod): string => `node "${pod.spec?.nodeName}" of pod "${nameOf(pod)}" has stopped reporting`;

/** For a pod that only a person can free. */
export function nodeLost(pod: V1Pod): Fault {
  const taint = `kubectl taint node ${pod.spec?.nodeName} node.kubernetes.io/out-of-service=nodeshutdown:NoExecute`;
  const cure = `bring it back; or make sure that it is switched off, and run \`${taint}\` to start the pod elsewhere`;
  return { reason: "NodeLost", message: `${lossOf(pod)}: ${cure}` };
}

/**
 * Deletes a pod without its kubelet's word that it has stopped, so that it is made again elsewhere. Only for a pod that
 * takes part in failover. One that still answers is left to serve until Kubernetes evicts it.
 */
export async function free(context: Context, pod: V1Pod, { answers }: { answers: boolean }): Promise<Fault> {
  if (answers && !isTerminating(pod)) {
    const message = `${lossOf(pod)}. The pod still answers, and is replaced once it does not, or is evicted`;
    return { reason: "NodeLost", message };
  }
  await context.client.remove(resources.pods, pod, { gracePeriodSeconds: 0 });
  return { reason: "NodeLost", message: `${lossOf(pod)}, so the pod is started again on another node` };
}
