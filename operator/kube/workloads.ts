/** The kinds of object that make a user's pods from a template. */
import type { KubeClient } from "./client.ts";
import { unlessForbidden } from "./errors.ts";
import { controllerOf, isTerminating, type KubeObject, resource } from "./resources.ts";
import type { V1Pod, V1PodTemplateSpec } from "./types.ts";

const MAKERS = ["ReplicaSet", "StatefulSet", "DaemonSet", "Job"];

export interface Maker extends KubeObject {
  spec?: {
    replicas?: number;
    parallelism?: number;
    completions?: number;
    suspend?: boolean;
    template?: V1PodTemplateSpec;
  };
  status?: { desiredNumberScheduled?: number; succeeded?: number; completionTime?: string };
}

/** Undefined if the reference is to another kind, or to one that is gone or that we may not read. */
export async function readMaker(
  client: KubeClient,
  namespace: string,
  { kind = "", name, uid }: { kind?: string; name?: string; uid?: string } = {},
  signal?: AbortSignal,
): Promise<Maker | undefined> {
  if (!MAKERS.includes(kind) || !name) return undefined;
  const makers = resource<Maker>(kind === "Job" ? "batch/v1" : "apps/v1", kind);
  const maker = await unlessForbidden(client.get(makers, { namespace, name, signal }));
  return maker?.metadata?.uid === uid ? maker : undefined;
}

function wantedBy({ spec = {}, status = {} }: Maker): number {
  if (spec.suspend || status.completionTime) return 0;
  const left = (spec.completions ?? Infinity) - (status.succeeded ?? 0);
  return spec.replicas ?? status.desiredNumberScheduled ?? Math.min(spec.parallelism ?? 1, left);
}

/** Those of `pods` that count as its replicas. */
export function replicasOf(maker: Maker, pods: V1Pod[]): V1Pod[] {
  const isActive = (pod: V1Pod) => !isTerminating(pod) && !["Succeeded", "Failed"].includes(pod.status?.phase ?? "");
  return pods.filter((pod) => controllerOf(pod)?.uid === maker.metadata?.uid && isActive(pod));
}

/** How many pods it has yet to make. */
export const lackOf = (maker: Maker, pods: V1Pod[]): number =>
  Math.max(0, wantedBy(maker) - replicasOf(maker, pods).length);
