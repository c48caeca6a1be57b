import { digest } from "../build/digest.ts";
import { Annotation, Label, MANAGER, workloadName } from "../build/names.ts";
import { isRefusal } from "../kube/errors.ts";
import type { Informer } from "../kube/informer.ts";
import { controllerOf, isTerminating, type KubeObject, nameOf } from "../kube/resources.ts";
import { type Fault, isFault } from "../status/fault.ts";
import type { Context } from "./context.ts";

/**
 * An object is ours if its controller has the name and kind that we would give it. So is one with our labels and no
 * controller: a retained claim, or what a restore from backup or `--cascade=orphan` leaves.
 */
export function conflictWith(context: Context, live: KubeObject, desired: KubeObject): Fault | undefined {
  const [has, wants] = [controllerOf(live), controllerOf(desired)];
  const sameLabel = (key: string): boolean => live.metadata?.labels?.[key] === desired.metadata?.labels?.[key];
  const ours = has
    ? has.kind === wants?.kind && has.name === wants.name
    : live.metadata?.labels?.[Label.managedBy] === MANAGER && sameLabel(Label.server) && sameLabel(Label.share);
  if (ours) return undefined;
  context.retry();
  // An object that has a controller may be serving, and would only be made again.
  const advice = has
    ? `belongs to ${has.kind} "${has.name}": choose another name`
    : "was not made by kubesmb: delete it, or choose another name";
  const message = `${desired.kind} "${nameOf(live)}" already exists and ${advice}`;
  return { reason: "ObjectConflict", message };
}

/** Turns the API server's refusal of a write into a fault. Any other error fails the reconcile, which is retried. */
export async function unlessRefused<T>(context: Context, object: KubeObject, write: Promise<T>): Promise<T | Fault> {
  try {
    return await write;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    context.retry();
    return {
      reason: "ObjectRefused",
      message: `Kubernetes refuses ${object.kind} "${nameOf(object)}": ${error.message}`,
    };
  }
}

// Hashing is most of the work of a reconcile that changes nothing. Neither kind of object is changed in place.
const digests = new WeakMap<KubeObject, string>();
/** By an object as it was read: the digest of what it was found to match. */
const matches = new WeakMap<KubeObject, string>();

function digestOf(wanted: KubeObject): string {
  const known = digests.get(wanted) ?? digest(wanted);
  digests.set(wanted, known);
  return known;
}

/** Whether `wanted` is what was last applied to the object. Others may have changed it since. */
export function isApplied(live: KubeObject, wanted: KubeObject): boolean {
  return live.metadata?.annotations?.[Annotation.applied] === digestOf(wanted);
}

/** Makes an object what it should be, and writes nothing if it already is. `known` is the object as last seen. */
export async function ensure<T extends KubeObject>(
  context: Context,
  cache: Informer<T>,
  wanted: T,
  known = cache.get(context.namespace, nameOf(wanted)),
): Promise<T | Fault> {
  if (known && matches.get(known) === digestOf(wanted)) return known;
  const { client, namespace, memory } = context;
  const { resource } = cache;
  const cached = cache.get(namespace, nameOf(wanted));
  // The digest shows that a field was dropped, which comparing the remaining fields cannot.
  const annotations = { ...wanted.metadata?.annotations, [Annotation.applied]: digestOf(wanted) };
  const desired = { ...wanted, metadata: { ...wanted.metadata, annotations } };
  // The items of a list come without their kind.
  const compared = { ...desired, apiVersion: undefined, kind: undefined };
  const stateOf = (object: T): string => digest([annotations[Annotation.applied], project(object, compared)]);
  const record = (result: T | Fault): T | Fault => {
    if (isFault(result)) return result;
    cache.wrote(result, cached);
    // The API server rewrites some values, as "0.5" to "500m", and so may a webhook. That is no drift.
    memory.stored.set(resource.kind, stateOf(result));
    return result;
  };

  const made = !known && context.isNew && (await unlessRefused(context, wanted, client.applyNew(resource, desired)));
  if (made) return record(made);
  // The cache holds only objects with our label.
  const live = known ?? (await client.get(resource, { namespace, name: nameOf(wanted) }));
  const conflict = live && conflictWith(context, live, wanted);
  if (conflict) return conflict;
  if (live && isTerminating(live)) {
    return { reason: "Starting", message: `${wanted.kind} "${nameOf(live)}" is being deleted, and will be made again` };
  }
  const state = live && stateOf(live);
  if (live && (state === memory.stored.get(resource.kind) || state === stateOf(desired))) {
    matches.set(live, digestOf(wanted));
    return live;
  }
  // Without force, an object that someone made a moment ago is a conflict, and is left as it is.
  return record(await unlessRefused(context, wanted, client.apply(resource, desired, { force: live !== undefined })));
}

/** The part of `live` that `desired` speaks of. A selector counts whole, since an added label changes its meaning. */
function project(live: unknown, desired: unknown): unknown {
  if (desired === null || typeof desired !== "object") return live;
  if (Array.isArray(desired)) {
    return (Array.isArray(live) ? live : []).map((item: unknown, index) => project(item, desired[index]));
  }
  const fields = (live ?? {}) as Record<string, unknown>;
  const given = Object.entries(desired).filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    given.map(([key, it]) => [key, key === "selector" ? fields[key] : project(fields[key], it)]),
  );
}

/** Deletes an object that its owner no longer needs. One with another owner stays. */
export async function discard<T extends KubeObject>(
  context: Context,
  cache: Informer<T>,
  object: T | undefined,
  ownerUid: string | undefined,
): Promise<void> {
  if (object && !isTerminating(object) && controllerOf(object)?.uid === ownerUid) {
    await context.client.remove(cache.resource, object);
  }
}

/** Deletes the StatefulSet of a server that needs none any more, and the pods that stood in for it. */
export async function discardPods(context: Context, server: string, ownerUid: string | undefined): Promise<void> {
  const { caches, namespace } = context;
  await discard(context, caches.statefulSets, caches.statefulSets.get(namespace, workloadName(server)), ownerUid);
  await discard(context, caches.budgets, caches.budgets.get(namespace, workloadName(server)), ownerUid);
  await discardStandIns(context, server, ownerUid);
}

export async function discardStandIns(context: Context, server: string, ownerUid: string | undefined): Promise<void> {
  const { caches, namespace } = context;
  for (const role of ["preparer", "trial"] as const) {
    for (const pod of caches.podsOf(namespace, server, role)) await discard(context, caches.pods, pod, ownerUid);
  }
}
