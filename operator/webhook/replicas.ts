/** A sidecar must leave its host's other replicas their part of a quota, which no dry run of one pod shows. */
import { Label } from "../build/names.ts";
import { type Replicas, sidecarIdOf } from "../build/sidecar.ts";
import type { KubeClient } from "../kube/client.ts";
import { roomFor, usageOf } from "../kube/quota.ts";
import { controllerOf, resources } from "../kube/resources.ts";
import type { V1Pod, V1ResourceQuota } from "../kube/types.ts";
import { lackOf, readMaker, replicasOf } from "../kube/workloads.ts";
import type { AdmissionRequest } from "./admission.ts";

/** Undefined for a pod that no workload of a known kind makes. */
export async function readReplicas(
  client: KubeClient,
  { namespace, object }: AdmissionRequest,
  signal: AbortSignal,
): Promise<Replicas | undefined> {
  const maker = await readMaker(client, namespace, controllerOf(object), signal);
  if (!maker) return undefined;
  const query = { labelSelector: `${Label.share}=${object.metadata?.labels?.[Label.share]}` };
  const pods = await client.list(resources.pods, { namespace, query, signal });
  return { toCome: Math.max(0, lackOf(maker, pods) - 1), haveSidecar: replicasOf(maker, pods).some(sidecarIdOf) };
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
  for (const [name, room = 0] of Object.entries(roomFor(injected.spec, quotas))) {
    const [each, extra] = [alone[name] ?? 0, (together[name] ?? 0) - (alone[name] ?? 0)];
    if (pods * each <= room && pods * each + sidecars * extra > room) {
      return `the quota on ${name} would have no room left for the ${replicas.toCome} other pod(s) of its workload`;
    }
  }
  return undefined;
}
