/** A StatefulSet gets a new template only once its pod is known to work: an eviction may put it to use at any time. */
import { Annotation } from "../build/names.ts";
import type { Mount } from "../build/pod.ts";
import type { Server } from "../build/server.ts";
import { fitOn, podSettingsOf, statefulSetFor } from "../build/stateful-set.ts";
import type { V1Pod, V1StatefulSet } from "../kube/types.ts";
import { type Fault, isFault } from "../status/fault.ts";
import { podFault } from "../status/pod.ts";
import { firstAdmitted, fittedSets } from "./admission.ts";
import type { Context } from "./context.ts";
import { ensure, isApplied } from "./owned.ts";
import { endTrials, isDueAgain, runningTrial, startTrial, trialFault } from "./trial.ts";

/** Gives the StatefulSet as it should be, or why it stays as it is. */
export async function updateSet(
  context: Context,
  server: Server,
  mounts: Mount[],
  live: V1StatefulSet | undefined,
  pod: V1Pod | undefined,
): Promise<V1StatefulSet | Fault> {
  const same = live?.spec?.template.metadata?.annotations?.[Annotation.podSettings] === podSettingsOf(server);
  // A fit lasts as long as it is admitted, so that a quota's ups and downs change nothing.
  const kept = live && same ? statefulSetFor({ ...server, fit: fitOn(live) }, mounts) : undefined;
  const fault = pod && podFault(pod, "");
  const needsTrial = live && !same && pod && !fault;
  // A trial counts whatever becomes of the old pod, which may only have crashed once or be waiting for a node.
  const earlier = live && !same ? runningTrial(context, server) : undefined;
  await endTrials(context, server, earlier);
  if (earlier) {
    // Ending it at another time would let the change through untried.
    if (needsTrial && isDueAgain(earlier)) await endTrials(context, server);
    const tried = statefulSetFor({ ...server, fit: fitOn(earlier) }, mounts);
    return trialFault(context, server, earlier) ?? ensure(context, context.caches.statefulSets, tried);
  }

  let next: V1StatefulSet | Fault;
  if (!live) [next] = await fittedSets(context, server, mounts, pod);
  else if (kept && isApplied(live, kept)) next = kept;
  else next = await firstAdmitted(context, server, mounts, { kept, replaced: pod });
  if (isFault(next)) return next;

  const trial = needsTrial ? await startTrial(context, server, live, next) : undefined;
  return (trial && trialFault(context, server, trial)) ?? ensure(context, context.caches.statefulSets, next);
}

/** For a template that has come to be refused: fits it anew, and says whether that helped. */
export async function refit(
  context: Context,
  server: Server,
  mounts: Mount[],
  pod: V1Pod | undefined,
): Promise<boolean> {
  const { statefulSets } = context.caches;
  const next = await firstAdmitted(context, server, mounts, { replaced: pod });
  if (isFault(next) || isApplied(statefulSets.get(context.namespace, next.metadata?.name ?? "") ?? {}, next))
    return false;
  return !isFault(await ensure(context, statefulSets, next));
}
