/** A sidecar must leave its host's other replicas their part of a quota, which no dry run of one pod shows. */
import { Label } from "../build/names.ts";
import { type Replicas, sidecarIdOf } from "../build/sidecar.ts";
import type { KubeClient } from "../kube/client.ts";
import { NO_POLICY, type Policy, readPolicy } from "../kube/policy.ts";
import { roomFor, usageOf } from "../kube/quota.ts";
import { controllerOf, resources } from "../kube/resources.ts";
import type { V1Pod, V1ResourceQuota } from "../kube/types.ts";
import { lackOf, readMaker, replicasOf } from "../kube/workloads.ts";
import { hasEnded } from "../status/pod.ts";
import type { AdmissionRequest } from "./admission.ts";

/** The namespace's policy and, if it has a quota, the pod's replicas. What cannot be read is left out. */
export async function readSurroundings(
  client: KubeClient,
  request: AdmissionRequest,
  signal: AbortSignal,
): Promise<{ policy: Policy; replicas?: Replicas }> {
  const read = (): Promise<Policy> => readPolicy(client, request.namespace, { signal });
  const policy = await read().catch(() => NO_POLICY);
  if (policy.quotas.length === 0) return { policy };
  const replicas = await readReplicas(client, request, signal).catch(() => undefined);
  // The quotas are read again, so that a replica that is being made meanwhile counts twice rather than not at all.
  return { policy: replicas ? await read().catch(() => policy) : policy, replicas };
}

/** A quota counts a pod that is stopping until it has ended, or for one more grace period after its deadline. */
function isLeaving(pod: V1Pod): boolean {
  const { deletionTimestamp, deletionGracePeriodSeconds = 0 } = pod.metadata ?? {};
  if (!deletionTimestamp || hasEnded(pod)) return false;
  return Date.now() < new Date(deletionTimestamp).getTime() + deletionGracePeriodSeconds * 1000;
}

/** Undefined for a pod that no workload of a known kind makes. */
async function readReplicas(
  client: KubeClient,
  { namespace, object }: AdmissionRequest,
  signal: AbortSignal,
): Promise<Replicas | undefined> {
  const maker = await readMaker(client, namespace, controllerOf(object), signal);
  if (!maker) return undefined;
  const query = { labelSelector: `${Label.share}=${object.metadata?.labels?.[Label.share]}` };
  const pods = await client.list(resources.pods, { namespace, query, signal });
  return {
    toCome: Math.max(0, lackOf(maker, pods) - 1),
    haveSidecar: replicasOf(maker, pods).some(sidecarIdOf),
    leaving: pods.filter(isLeaving).flatMap(({ spec }) => spec ?? []),
  };
}

/** Why the sidecar would keep out a replica that the quotas have room for without it. */
export function crowding(
  host: V1Pod,
  injected: V1Pod,
  quotas: V1ResourceQuota[],
  replicas?: Replicas,
): string | undefined {
  if (!replicas?.toCome || !host.spec || !injected.spec) return undefined;
  const [alone, together] = [usageOf(host.spec), usageOf(injected.spec)];
  const pods = replicas.toCome + 1;
  // Later replicas are admitted side by side, and none sees what the others take. So each counts on all having one.
  const sidecars = replicas.haveSidecar ? pods : 1;
  for (const [name, room = 0] of Object.entries(roomFor(injected.spec, quotas, ...(replicas.leaving ?? [])))) {
    const [each, extra] = [alone[name] ?? 0, (together[name] ?? 0) - (alone[name] ?? 0)];
    if (pods * each <= room && pods * each + sidecars * extra > room) {
      return `the quota on ${name} would have no room left for the ${replicas.toCome} other pod(s) of its workload`;
    }
  }
  return undefined;
}
