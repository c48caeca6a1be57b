import { budgetFor } from "../build/budget.ts";
import { Annotation, podName, workloadName } from "../build/names.ts";
import { type Mount, mountsIn } from "../build/pod.ts";
import { type Server, podFieldsOf } from "../build/server.ts";
import { fitOn, statefulSetFor, takesPart } from "../build/stateful-set.ts";
import type { Crew } from "../failover/crew.ts";
import { type Shortfall, shortfallOf, takingOver } from "../failover/readiness.ts";
import { isTerminating, nameOf, resources } from "../kube/resources.ts";
import type { V1Pod, V1PodTemplateSpec, V1StatefulSet } from "../kube/types.ts";
import { type Fault, isFault, isPassing, servedOn } from "../status/fault.ts";
import { isRunning, isStarting, podFault } from "../status/pod.ts";
import { whyRefused } from "./admission.ts";
import { type Context, EAGER_POLL_MS, SOON_MS } from "./context.ts";
import { discard, ensure } from "./owned.ts";
import { refit, updateSet } from "./template.ts";

/** The pod that should serve, as far as there is one. */
export interface Workload {
  pod?: V1Pod;
  /** Why it does not serve. */
  fault?: Fault;
  /** It serves, but a restart would change it. */
  outdated?: Fault;
  /** Whether that restart is one that the spec asks for, and has to wait. */
  held?: boolean;
  /** The one group that the namespace allows for volumes, if it has such a rule. Null if it refuses ours, and names none. */
  group?: number | null;
  /** Why the standby, or some replica, is not ready. */
  shortfall?: Shortfall;
  /** Why Kubernetes refuses further pods that ask for this sidecar. */
  hostRefusal?: Fault;
  /** How many replicas serve. */
  serving?: number;
}

/** Keeps the StatefulSet, and replaces its pod when that has to change and a new one would be admitted. */
export async function reconcileWorkload(
  context: Context,
  server: Server,
  mounts: Mount[],
  crew?: Crew,
): Promise<Workload> {
  const { caches, namespace } = context;
  const [budget, kept] = [budgetFor(server), caches.budgets.get(namespace, workloadName(server.name))];
  if (!budget) await discard(context, caches.budgets, kept, server.owner.metadata.uid);
  if (!crew) return keepSet(context, server, mounts, caches.pods.get(namespace, podName(server.name)));

  const { lead, others } = crew;
  const shortfall = await shortfallOf(context, server, crew);
  const isComing = shortfall === "unknown" || (shortfall !== undefined && isPassing(shortfall.reason));
  const workload = await keepSet(context, server, mounts, lead?.pod, async (set) => {
    // The others go first, one at a time, so that there is always a pod to take the clients.
    for (const { pod } of others.filter(({ nodeLost }) => !nodeLost)) {
      const { fault } = await follow(context, server, mounts, set, pod);
      if (fault && isPassing(fault.reason)) return !lead?.fault;
    }
    // No pod can stand by for one that takes no part in failover.
    if (server.spec.replicas === 1 && !takesPart(lead?.pod ?? {})) return false;
    return isComing && !lead?.fault && lead?.ownership?.role !== "standby" && set.spec?.replicas !== 1;
  });
  const applied = budget && (await ensure(context, caches.budgets, budget));
  const waiting = lead && takingOver(lead);
  if (waiting) context.recheckIn(2 * EAGER_POLL_MS);
  return {
    ...workload,
    fault: lead?.nodeLost ? lead.fault : (workload.fault ?? waiting),
    shortfall: shortfall ?? (isFault(applied) ? applied : undefined),
    serving: server.spec.replicas > 1 ? [lead, ...others].filter((it) => it && !it.fault).length : undefined,
  };
}

/** `mustWait` says whether the replacement of `pod` has to wait for other pods. */
async function keepSet(
  context: Context,
  server: Server,
  mounts: Mount[],
  pod: V1Pod | undefined,
  mustWait?: (set: V1StatefulSet) => Promise<boolean>,
): Promise<Workload> {
  const { caches, namespace } = context;
  const live = caches.statefulSets.get(namespace, workloadName(server.name));
  const set = await updateSet(context, server, mounts, pod);
  const { group } = fitOn(isFault(set) ? live : set);
  if (!isFault(set)) {
    return {
      group,
      ...(await (pod
        ? follow(context, server, mounts, set, pod, await mustWait?.(set))
        : whyNoPod(context, server, mounts, set))),
    };
  }
  if (!live || !pod || podFault(pod, "")) return { pod, fault: set };
  const asked = restartCause(pod, statefulSetFor(server, mounts).spec?.template ?? {}) !== undefined;
  return { pod, group, outdated: servedOn(set), held: asked };
}

/** Until its controller has seen the new template, a deleted pod would come back as it was. */
const isObserved = (set: V1StatefulSet): boolean => set.status?.observedGeneration === set.metadata?.generation;

async function follow(
  context: Context,
  server: Server,
  mounts: Mount[],
  set: V1StatefulSet,
  pod: V1Pod,
  waits = false,
): Promise<Workload> {
  const starting = isStarting(pod);
  // No watch tells when a start has become overdue.
  if (starting) context.recheckIn(SOON_MS);
  const outdated = isObserved(set) && pod.metadata?.labels?.["controller-revision-hash"] !== set.status?.updateRevision;
  const cause =
    restartCause(pod, set.spec?.template ?? {}) ?? (outdated && !isRunning(pod) ? "it is not running" : undefined);
  const fault = podFault(pod, podFieldsOf(server));
  if (!cause || isTerminating(pod)) {
    const message = `a newer image or pod template waits for a restart: run \`kubectl rollout restart statefulset ${nameOf(set)}\``;
    return { pod, fault, outdated: outdated ? { reason: "RestartPending", message } : undefined };
  }
  const message = `replacing pod "${nameOf(pod)}", since ${cause}`;
  if (outdated && !starting && !waits) {
    // The template may have been written long ago, under another policy.
    const refusal = fault ? undefined : await whyRefused(context, server, set, pod);
    if (!refusal) {
      await context.client.remove(resources.pods, pod);
      await context.recordEvent(server.owner, "Normal", "Restarting", message);
    } else if (!(await refit(context, server, mounts, pod))) return { pod, outdated: servedOn(refusal), held: true };
  }
  return { pod, fault: { reason: "Restarting", message } };
}

/** What the share's owner changed that a running pod cannot follow. A change that an upgrade brings is not among it. */
export function restartCause(pod: V1Pod, template: V1PodTemplateSpec): string | undefined {
  const differs = (key: string): boolean => pod.metadata?.annotations?.[key] !== template.metadata?.annotations?.[key];
  if (differs(Annotation.podSettings)) return "its settings changed";
  if (template.metadata?.annotations?.[Annotation.restartedAt] && differs(Annotation.restartedAt)) {
    return "a restart was asked for";
  }
  const [has, wants] = [mountsIn(pod), mountsIn(template)];
  // A writable mount will do for a read-only share: the server enforces that itself.
  const met = wants.every((want) =>
    has.some((it) => it.claimName === want.claimName && (want.readOnly || !it.readOnly)),
  );
  return met && has.length === wants.length ? undefined : "its volumes changed";
}

async function whyNoPod(context: Context, server: Server, mounts: Mount[], set: V1StatefulSet): Promise<Workload> {
  const name = podName(server.name);
  const creating: Workload = { fault: { reason: "Starting", message: `pod "${name}" is being created` } };
  if (!isObserved(set) || set.status?.replicas) return creating;
  context.retry();
  const existing = await context.client.get(resources.pods, { namespace: context.namespace, name });
  if (existing?.metadata?.ownerReferences?.some((owner) => owner.name === nameOf(set))) return creating;
  if (existing) {
    const message = `Pod "${name}" already exists and was not made by kubesmb: delete it`;
    return { fault: { reason: "ObjectConflict", message } };
  }
  const refusal = await whyRefused(context, server, set, undefined);
  if (refusal) return (await refit(context, server, mounts, undefined)) ? creating : { fault: refusal };
  context.recheckIn(SOON_MS);
  await remind(context, set);
  return creating;
}

/** After refusals, the controller waits for up to a quarter of an hour, unless its StatefulSet changes. */
async function remind({ client, memory, namespace }: Context, set: V1StatefulSet): Promise<void> {
  const now = performance.now();
  const since = memory.podlessAt ?? -Infinity;
  if (now - since < SOON_MS / 2) return;
  memory.podlessAt = now;
  if (now - since > 2 * SOON_MS) return;
  const annotations = { [Annotation.reminder]: new Date().toISOString() };
  await client.merge(resources.statefulSets, { namespace, name: nameOf(set) }, { metadata: { annotations } });
}
