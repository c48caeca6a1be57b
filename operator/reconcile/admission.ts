/** Finds a form of a pod that its namespace admits, before anything depends on that. */
import { givenResources, SERVER_WISH } from "../build/container.ts";
import { digest } from "../build/digest.ts";
import { type Fit, fitResources, type Wish } from "../build/fit.ts";
import { podName } from "../build/names.ts";
import type { Mount } from "../build/pod.ts";
import { podFieldsOf, type Server } from "../build/server.ts";
import { statefulSetFor } from "../build/stateful-set.ts";
import { isRefusal } from "../kube/errors.ts";
import { refusalOf } from "../kube/policy.ts";
import { fitsInstead, roomFor, thousandths } from "../kube/quota.ts";
import { placeOf, resources } from "../kube/resources.ts";
import type { V1Pod, V1PodSpec, V1ResourceRequirements, V1StatefulSet } from "../kube/types.ts";
import type { Fault } from "../status/fault.ts";
import { hasEnded } from "../status/pod.ts";
import type { Context } from "./context.ts";

const FOR_A_PREPARER = thousandths("64Mi");

interface Needs {
  wish: Wish;
  given?: V1ResourceRequirements;
  /** The pod whose part of the quotas will be free. */
  replaced?: V1PodSpec;
  /** How much of a quota on memory limits to leave to others. */
  reserve?: number;
}

/** The ways to adapt a pod to its namespace, the best first. */
async function fitsFor(
  context: Context,
  server: Server,
  { wish, given, replaced, reserve = 0 }: Needs,
): Promise<[Fit, Fit]> {
  const policy = await context.policyOf(context.namespace);
  const plain = given ?? wish.resources;
  const { priorityClassName } = server.spec.pod;
  const room = roomFor({ priorityClassName, containers: [{ name: "", resources: plain }] }, policy.quotas, replaced);
  if (room["limits.memory"]) room["limits.memory"] -= reserve;
  const { user, group, unmeshed } = policy;
  const fit = { resources: fitResources(given, wish, { policy, room }), user, group, unmeshed };
  // A policy whose range we cannot read may still fill in a group by itself.
  return [fit, { ...fit, group: null }];
}

/** The caches keep too little of a pod to count what it takes. */
export async function wholeSpecOf({ client }: Context, pod: V1Pod | undefined): Promise<V1PodSpec | undefined> {
  return pod && !hasEnded(pod) ? (await client.get(resources.pods, placeOf(pod)))?.spec : undefined;
}

/** The StatefulSets that may suit the namespace as it is now, the best first. */
export async function fittedSets(
  context: Context,
  server: Server,
  mounts: Mount[],
  pod: V1Pod | undefined,
): Promise<[V1StatefulSet, V1StatefulSet]> {
  const given = givenResources(server);
  const reserve = server.owner.kind === "SmbServer" ? FOR_A_PREPARER : 0;
  const replaced = await wholeSpecOf(context, pod);
  const fits = await fitsFor(context, server, { wish: SERVER_WISH, given, replaced, reserve });
  const build = (fit: Fit): V1StatefulSet => {
    const departs = digest(fit.resources) !== digest(given ?? SERVER_WISH.resources);
    return statefulSetFor({ ...server, fit: { ...fit, resources: departs ? fit.resources : undefined } }, mounts);
  };
  return [build(fits[0]), build(fits[1])];
}

function refused(context: Context, server: Server, why: string): Fault {
  context.retry();
  return { reason: "PodRefused", message: `correct ${podFieldsOf(server)}, or the namespace's policy: ${why}` };
}

/** What Pod Security, a quota or a webhook would tell the controller of this StatefulSet, once `replaced` has gone. */
export async function whyRefused(
  context: Context,
  server: Server,
  set: V1StatefulSet,
  replaced: V1Pod | undefined,
): Promise<Fault | undefined> {
  const { client, caches, namespace } = context;
  const { metadata, spec = { containers: [] } } = set.spec?.template ?? {};
  const { apiVersion, kind } = resources.statefulSets;
  const { name = "" } = set.metadata ?? {};
  // Some policies refuse a pod that no controller owns.
  const uid = caches.statefulSets.get(namespace, name)?.metadata?.uid ?? server.owner.metadata.uid ?? "";
  const ownerReferences = [{ apiVersion, kind, name, uid, controller: true }];
  const pod = { metadata: { ...metadata, name: podName(server.name), namespace, ownerReferences }, spec };
  const why = await refusalOf(client, pod);
  if (!why) return undefined;
  const old = await wholeSpecOf(context, replaced);
  if (old && fitsInstead(why, spec, (await context.policyOf(namespace)).quotas, old)) return undefined;
  return refused(context, server, why);
}

/** The StatefulSet as it is `kept` if its pod would be admitted, or else a fitted one whose pod would; or why not. */
export async function firstAdmitted(
  context: Context,
  server: Server,
  mounts: Mount[],
  { kept, replaced }: { kept?: V1StatefulSet; replaced: V1Pod | undefined },
): Promise<V1StatefulSet | Fault> {
  if (kept && !(await whyRefused(context, server, kept, replaced))) return kept;
  const [best, other] = await fittedSets(context, server, mounts, replaced);
  const fault = await whyRefused(context, server, best, replaced);
  if (!fault) return best;
  const differs = digest(other.spec) !== digest(best.spec);
  return differs && !(await whyRefused(context, server, other, replaced)) ? other : fault;
}

/** Creates a pod of the operator's own, in the first form that is admitted. */
export async function createFitted(
  context: Context,
  server: Server,
  wish: Wish,
  build: (fitted: Server) => V1Pod,
): Promise<V1Pod | Fault> {
  let why = "";
  for (const fit of await fitsFor(context, server, { wish })) {
    try {
      const pod = await context.client.create(resources.pods, build({ ...server, fit }));
      context.caches.pods.wrote(pod, undefined);
      return pod;
    } catch (error) {
      if (!isRefusal(error)) throw error;
      why ||= error.message;
    }
  }
  return refused(context, server, why);
}
