/** A StatefulSet gets a new template only once its pod is known to work: an eviction may put it to use at any time. */
import { workloadName } from "../build/names.ts";
import type { Mount } from "../build/pod.ts";
import type { Server } from "../build/server.ts";
import { fitOn, hasSettingsOf, statefulSetFor } from "../build/stateful-set.ts";
import type { V1Pod, V1StatefulSet } from "../kube/types.ts";
import { type Fault, isFault } from "../status/fault.ts";
import { podFault } from "../status/pod.ts";
import { firstAdmitted, fittedSets } from "./admission.ts";
import type { Context } from "./context.ts";
import { ensure, isApplied } from "./owned.ts";
import { dueTrial, endTrials, runningTrial, triedSet } from "./trial.ts";

/** Gives the StatefulSet as it should be, or why it stays as it is. `isMoving`: its share is still served elsewhere. */
export async function updateSet(
  context: Context,
  server: Server,
  mounts: Mount[],
  pod: V1Pod | undefined,
  { isMoving } = { isMoving: false },
): Promise<V1StatefulSet | Fault> {
  const { statefulSets } = context.caches;
  const live = statefulSets.get(context.namespace, workloadName(server.name));
  const same = live && hasSettingsOf(server, live.spec?.template);
  const trial = same ? undefined : runningTrial(context, server);
  // A trial counts whatever becomes of the old pod, which may only have crashed once or be waiting for a node.
  const needsTrial =
    !same && (isMoving || (live && (trial || dueTrial(context, server) || (pod && !podFault(pod, "")))));
  if (!needsTrial) await endTrials(context, server);
  // A fit lasts as long as it is admitted, so that a quota's ups and downs change nothing.
  const fitted = same ? live : trial;
  const kept = fitted && statefulSetFor({ ...server, fit: fitOn(fitted) }, mounts);

  let next: V1StatefulSet | Fault;
  if (needsTrial) next = await triedSet(context, server, mounts, pod);
  else if (!live) next = kept ?? (await fittedSets(context, server, mounts, pod))[0];
  else if (kept && isApplied(live, kept)) next = kept;
  else next = await firstAdmitted(context, server, mounts, { kept, replaced: pod });
  return isFault(next) ? next : ensure(context, statefulSets, next);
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
