import { type Server, podFieldsOf } from "../build/server.ts";
import { fitOn } from "../build/stateful-set.ts";
import { trialFor, trialWish } from "../build/trial.ts";
import { nameOf } from "../kube/resources.ts";
import type { V1Pod, V1StatefulSet } from "../kube/types.ts";
import { type Fault, isFault, isPassing } from "../status/fault.ts";
import { hasEnded, isOverdue, podFault } from "../status/pod.ts";
import { createFitted } from "./admission.ts";
import { type Context, SOON_MS } from "./context.ts";
import { discard } from "./owned.ts";

/** The scheduler's complaints that may hold only while the old pod is there too. */
const INCONCLUSIVE = /anti-affinity|Too many pods/;

export function runningTrial({ caches, namespace }: Context, server: Server): V1Pod | undefined {
  const trials = caches.podsOf(namespace, server.name, "trial");
  return trials.length > 0 ? trials.find((pod) => nameOf(pod) === nameOf(trialFor(server))) : undefined;
}

/** Starts a trial of the settings in `next`. A namespace that has no room for one has to do without. */
export async function startTrial(
  context: Context,
  server: Server,
  live: V1StatefulSet,
  next: V1StatefulSet,
): Promise<V1Pod | undefined> {
  const [old, wanted] = [live, next].map((set) => set.spec?.template.spec?.containers[0]?.resources);
  const pod = await createFitted(context, server, trialWish(old, wanted), (it) => trialFor(it, fitOn(next)));
  return isFault(pod) ? undefined : pod;
}

/** The kubelet gives a pod a reason when it turns it away or evicts it, which says nothing of its settings. */
const isTurnedAway = (trial: V1Pod): boolean => hasEnded(trial) && Boolean(trial.status?.reason);

export const isDueAgain = (trial: V1Pod): boolean => isTurnedAway(trial) && isOverdue(trial);

/** Why the trial has not shown that the new settings can run. */
export function trialFault(context: Context, server: Server, trial: V1Pod): Fault | undefined {
  const fault = podFault(trial, podFieldsOf(server));
  if (!fault || (fault.reason === "Unschedulable" && INCONCLUSIVE.test(fault.message))) return undefined;
  context.recheckIn(SOON_MS);
  if (isTurnedAway(trial)) {
    const message = `its node ended pod "${nameOf(trial)}" (${trial.status?.reason}), so the new settings will be tried again`;
    return { reason: "ContainerNotStarted", message };
  }
  if (!isPassing(fault.reason)) return fault;
  return { reason: "Restarting", message: `pod "${nameOf(trial)}" tries the new settings` };
}

export async function endTrials(context: Context, server: Server, but?: V1Pod): Promise<void> {
  for (const pod of context.caches.podsOf(context.namespace, server.name, "trial")) {
    if (nameOf(pod) !== nameOf(but ?? {})) await discard(context, context.caches.pods, pod, server.owner.metadata.uid);
  }
}
