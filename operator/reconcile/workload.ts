import { Annotation, podName } from "../build/names.ts";
import { CLAIM_VOLUME_PREFIX, type Mount } from "../build/pod.ts";
import { type Server, podFieldsOf } from "../build/server.ts";
import { statefulSetFor } from "../build/stateful-set.ts";
import { hasCode, Http, isRefusal } from "../kube/client.ts";
import { isTerminating, nameOf, resources } from "../kube/resources.ts";
import type { V1Pod, V1PodTemplateSpec, V1StatefulSet } from "../kube/types.ts";
import { type Fault, isFault } from "../status/fault.ts";
import { isRunning, isStarting, podFault } from "../status/pod.ts";
import { type Context, SOON_MS } from "./context.ts";
import { ensure } from "./owned.ts";

/** The pod that should serve, as far as there is one. */
export interface Workload {
  pod?: V1Pod;
  /** Why it does not serve the current spec. */
  fault?: Fault;
  /** It serves, but a restart would change it. */
  outdated?: Fault;
}

/** Keeps the StatefulSet, and replaces its pod when that has to change. */
export async function reconcileWorkload(context: Context, server: Server, mounts: Mount[]): Promise<Workload> {
  const { caches, namespace } = context;
  const set = await ensure(context, caches.statefulSets, statefulSetFor(server, mounts));
  const pod = caches.pods.get(namespace, podName(server.name));
  if (isFault(set)) return { pod, fault: set };

  // Until its controller has seen the new template, a deleted pod would come back as it was.
  const observed = set.status?.observedGeneration === set.metadata?.generation;
  if (!pod) {
    const refusal = observed && !set.status?.replicas ? await whyNoPod(context, server, set) : undefined;
    return { fault: refusal ?? { reason: "Starting", message: `pod "${podName(server.name)}" is being created` } };
  }
  const starting = isStarting(pod);
  // No watch tells when a start has become overdue.
  if (starting) context.recheckIn(SOON_MS);
  const outdated = observed && pod.metadata?.labels?.["controller-revision-hash"] !== set.status?.updateRevision;
  const cause =
    restartCause(pod, set.spec?.template ?? {}) ?? (outdated && !isRunning(pod) ? "it is not running" : undefined);
  if (cause && !isTerminating(pod)) {
    const message = `replacing pod "${nameOf(pod)}", since ${cause}`;
    if (outdated && !starting) {
      await context.client.remove(resources.pods, pod);
      await context.recordEvent(server.owner, "Normal", "Restarting", message);
    }
    return { pod, fault: { reason: "Restarting", message } };
  }
  const message = `a newer image or pod template waits for a restart: run \`kubectl rollout restart statefulset ${nameOf(set)}\``;
  return {
    pod,
    fault: podFault(pod, podFieldsOf(server)),
    outdated: outdated ? { reason: "RestartPending", message } : undefined,
  };
}

/** What the share's owner changed that a running pod cannot follow. A change that an upgrade brings is not among it. */
export function restartCause(pod: V1Pod, template: V1PodTemplateSpec): string | undefined {
  const differs = (key: string): boolean => pod.metadata?.annotations?.[key] !== template.metadata?.annotations?.[key];
  if (differs(Annotation.podSettings)) return "its settings changed";
  if (template.metadata?.annotations?.[Annotation.restartedAt] && differs(Annotation.restartedAt)) {
    return "a restart was asked for";
  }
  // By name, since another webhook may have given the pod a claim of its own.
  const claimsIn = ({ spec }: V1PodTemplateSpec) =>
    (spec?.volumes ?? []).flatMap((it) => (it.name.startsWith(CLAIM_VOLUME_PREFIX) && it.persistentVolumeClaim) || []);
  const [has, wants] = [claimsIn(pod), claimsIn(template)];
  // A writable mount will do for a read-only share: the server enforces that itself.
  const met = wants.every((want) =>
    has.some((it) => it.claimName === want.claimName && (want.readOnly || !it.readOnly)),
  );
  return met && has.length === wants.length ? undefined : "its volumes changed";
}

/** A dry run brings out what the StatefulSet's controller was told by Pod Security, a quota or a webhook. */
async function whyNoPod(context: Context, server: Server, set: V1StatefulSet): Promise<Fault | undefined> {
  const { metadata, spec } = set.spec?.template ?? {};
  const name = podName(server.name);
  const pod = { metadata: { ...metadata, name, namespace: context.namespace }, spec };
  context.recheckIn(SOON_MS);
  try {
    await context.client.create(resources.pods, pod, { query: { dryRun: "All" } });
    return undefined;
  } catch (error) {
    if (isRefusal(error)) {
      return {
        reason: "PodRefused",
        message: `correct ${podFieldsOf(server)}, or the namespace's policy: ${error.message}`,
      };
    }
    if (!hasCode(error, Http.conflict)) throw error;
    const existing = await context.client.get(resources.pods, { namespace: context.namespace, name });
    if (!existing || existing.metadata?.ownerReferences?.some((owner) => owner.name === nameOf(set))) return undefined;
    return { reason: "ObjectConflict", message: `Pod "${name}" already exists and was not made by kubesmb: delete it` };
  }
}
