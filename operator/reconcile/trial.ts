/**
 * Tries new settings in a pod with no volume, before anything that serves makes way for them. A pod that is to be
 * replaced holds room on its node that the new one can have. So the first trial runs there, with only the requests that
 * it adds. If that node does not take it, a second one with all its requests may run on any. A quota may
 * have room for only one, so a trial goes before the next comes, and the StatefulSet says meanwhile which is due.
 */
import { Annotation, workloadName } from "../build/names.ts";
import type { Mount } from "../build/pod.ts";
import { podFieldsOf, type Server } from "../build/server.ts";
import { fitOn, podSettingsOf, statefulSetFor } from "../build/stateful-set.ts";
import { trialFor, trialName, trialWish, type Where } from "../build/trial.ts";
import { nameOf, placeOf, resources } from "../kube/resources.ts";
import type { V1Pod, V1StatefulSet } from "../kube/types.ts";
import { type Fault, isFault, isPassing } from "../status/fault.ts";
import { containerOf, hasEnded, isOverdue, podFault } from "../status/pod.ts";
import { createFitted, firstAdmitted, wholeSpecOf } from "./admission.ts";
import { type Context, SOON_MS } from "./context.ts";
import { discard, unlessRefused } from "./owned.ts";

/** The scheduler's complaints that may hold only while the old pod is there too. */
const INCONCLUSIVE = /anti-affinity|Too many pods/;

/** The latest trial of the server's present settings. */
export function runningTrial({ caches, namespace }: Context, server: Server): V1Pod | undefined {
  const trials = caches.podsOf(namespace, server.name, "trial");
  const find = (where: Where) => trials.find((pod) => nameOf(pod) === trialName(server, where));
  return find("anywhere") ?? find("beside");
}

const setOf = ({ caches, namespace }: Context, { name }: Server): V1StatefulSet | undefined =>
  caches.statefulSets.get(namespace, workloadName(name));

/** Where the trials of the server's present settings go on, if one of them has been deleted. */
export function dueTrial(context: Context, server: Server): Where | undefined {
  const name = setOf(context, server)?.metadata?.annotations?.[Annotation.nextTrial];
  return name ? (["beside", "anywhere"] as const).find((where) => name === trialName(server, where)) : undefined;
}

async function noteDue(context: Context, server: Server, where: Where | undefined): Promise<Fault | undefined> {
  const set = setOf(context, server);
  const name = where && trialName(server, where);
  if (!set || set.metadata?.annotations?.[Annotation.nextTrial] === name) return undefined;
  // With this precondition, the cache is sure to have the note before the trial goes.
  const resourceVersion = name && set.metadata?.resourceVersion;
  const metadata = { resourceVersion, annotations: { [Annotation.nextTrial]: name ?? null } };
  const patching = context.client.merge(resources.statefulSets, placeOf(set), { metadata });
  const patched = await unlessRefused(context, { ...set, kind: resources.statefulSets.kind }, patching);
  if (isFault(patched)) return patched;
  context.caches.statefulSets.wrote(patched, set);
  return undefined;
}

/** Deletes a trial for the next one, or says why it cannot. */
async function makeWay(context: Context, server: Server, trial: V1Pod, next: Where): Promise<Fault | undefined> {
  const refusal = await noteDue(context, server, next);
  if (!refusal) await context.client.remove(resources.pods, trial);
  return refusal;
}

/** The StatefulSet for the server's present settings, once its pod is known to be admitted and to start; or why not. */
export async function triedSet(
  context: Context,
  server: Server,
  mounts: Mount[],
  replaced: V1Pod | undefined,
): Promise<V1StatefulSet | Fault> {
  const earlier = runningTrial(context, server);
  const due = dueTrial(context, server);
  await discardTrials(context, server, earlier);
  if (!due) await noteDue(context, server, undefined);
  const next = earlier
    ? statefulSetFor({ ...server, fit: fitOn(earlier) }, mounts)
    : await firstAdmitted(context, server, mounts, { replaced });
  if (isFault(next)) return next;

  const beside = due === "anywhere" || !setOf(context, server) ? undefined : replaced;
  const trial = earlier ?? (await startTrial(context, server, next, beside));
  if (isFault(trial)) {
    if (due === "anywhere") return noOtherNode(server, trial);
    await tellOfNoTrial(context, server, trial);
    return next;
  }
  if (needsAnotherNode(server, trial)) {
    context.recheckIn(SOON_MS);
    const waiting: Fault = { reason: "Restarting", message: "the new settings will be tried on the other nodes" };
    return (await makeWay(context, server, trial, "anywhere")) ?? waiting;
  }
  if (isTurnedAway(trial) && isOverdue(trial)) {
    const refusal = await makeWay(context, server, trial, due ?? "beside");
    if (refusal) return refusal;
  }
  return trialFault(context, server, trial) ?? next;
}

async function startTrial(
  context: Context,
  server: Server,
  next: V1StatefulSet,
  beside: V1Pod | undefined,
): Promise<V1Pod | Fault> {
  const spec = await wholeSpecOf(context, beside);
  const [old, wanted] = [{ spec }, next.spec?.template ?? {}].map((it) => containerOf(it)?.resources);
  return createFitted(context, server, trialWish(old, wanted), (it) => trialFor(it, fitOn(next), spec?.nodeName));
}

const needsAnotherNode = (server: Server, trial: V1Pod): boolean =>
  nameOf(trial) === trialName(server, "beside") && podFault(trial, "")?.reason === "Unschedulable";

function noOtherNode(server: Server, refusal: Fault): Fault {
  const cause = "the old pod's node does not take the new one, and a trial pod for the other nodes is refused";
  const force = `To go on with no trial, delete StatefulSet "${workloadName(server.name)}"`;
  return { reason: "PodRefused", message: `${cause}. ${force}. Otherwise ${refusal.message}` };
}

/** The real pod would be admitted, so a namespace that has no room for one more must still be able to change it. */
async function tellOfNoTrial({ memory, recordEvent }: Context, server: Server, refusal: Fault): Promise<void> {
  if (memory.untried === podSettingsOf(server)) return;
  memory.untried = podSettingsOf(server);
  const message = `the new ${podFieldsOf(server)} is used untried, since its trial pod is refused. For a trial next time, ${refusal.message}`;
  await recordEvent(server.owner, "Warning", "TrialSkipped", message);
}

/** The kubelet gives a pod a reason when it turns it away or evicts it, which says nothing of its settings. */
const isTurnedAway = (trial: V1Pod): boolean => hasEnded(trial) && Boolean(trial.status?.reason);

/** Why the trial has not shown that the new settings can run. */
function trialFault(context: Context, server: Server, trial: V1Pod): Fault | undefined {
  const fault = podFault(trial, podFieldsOf(server));
  if (!fault || (fault.reason === "Unschedulable" && INCONCLUSIVE.test(fault.message))) return undefined;
  if (isPassing(fault.reason)) context.recheckIn(SOON_MS);
  else context.retry();
  if (isTurnedAway(trial)) {
    const message = `its node ended pod "${nameOf(trial)}" (${trial.status?.reason}), so the new settings will be tried again`;
    return { reason: "ContainerNotStarted", message };
  }
  if (!isPassing(fault.reason)) return fault;
  return { reason: "Restarting", message: `pod "${nameOf(trial)}" tries the new settings` };
}

export async function endTrials(context: Context, server: Server): Promise<void> {
  await discardTrials(context, server);
  await noteDue(context, server, undefined);
}

async function discardTrials(context: Context, server: Server, but?: V1Pod): Promise<void> {
  for (const pod of context.caches.podsOf(context.namespace, server.name, "trial")) {
    if (nameOf(pod) !== nameOf(but ?? {})) await discard(context, context.caches.pods, pod, server.owner.metadata.uid);
  }
}
