import { Annotation, digest, Label, MANAGER } from "../build/names.ts";
import { isRefusal } from "../kube/client.ts";
import type { Informer } from "../kube/informer.ts";
import { isTerminating, type KubeObject, nameOf } from "../kube/resources.ts";
import type { Fault } from "../status/fault.ts";
import { type Context, SOON_MS } from "./context.ts";

/** Looks past the cache, which holds only objects with our label, before it calls an object missing. */
export async function find<T extends KubeObject>(
  context: Context,
  cache: Informer<T>,
  name: string,
): Promise<T | undefined> {
  const { namespace, client } = context;
  return cache.get(namespace, name) ?? (await client.get(cache.resource, { namespace, name }));
}

const controllerOf = ({ metadata }: KubeObject) => metadata?.ownerReferences?.find(({ controller }) => controller);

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
  context.recheckIn(SOON_MS);
  const whose = has ? `belongs to ${has.kind} "${has.name}"` : "was not made by kubesmb";
  const message = `${desired.kind} "${nameOf(live)}" already exists and ${whose}: delete it, or choose another name`;
  return { reason: "ObjectConflict", message };
}

/** Turns the API server's refusal of a write into a fault. Any other error fails the reconcile, which is retried. */
export async function unlessRefused<T>(context: Context, object: KubeObject, write: Promise<T>): Promise<T | Fault> {
  try {
    return await write;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    context.recheckIn(SOON_MS);
    return {
      reason: "ObjectRefused",
      message: `Kubernetes refuses ${object.kind} "${nameOf(object)}": ${error.message}`,
    };
  }
}

/** Makes an object what it should be, and writes nothing if it already is. */
export async function ensure<T extends KubeObject>(
  context: Context,
  cache: Informer<T>,
  wanted: T,
  live: T | undefined,
): Promise<T | Fault> {
  const conflict = live && conflictWith(context, live, wanted);
  if (conflict) return conflict;
  if (live && isTerminating(live)) {
    return { reason: "Starting", message: `${wanted.kind} "${nameOf(live)}" is being deleted, and will be made again` };
  }
  // The digest shows that a field was dropped, which comparing the remaining fields cannot.
  const annotations = { ...wanted.metadata?.annotations, [Annotation.applied]: digest(wanted) };
  const desired = { ...wanted, metadata: { ...wanted.metadata, annotations } };
  const { kind } = cache.resource;
  // The items of a list come without their kind.
  const compared = { ...desired, apiVersion: undefined, kind: undefined };
  const stateOf = (object: T): string => digest([annotations[Annotation.applied], project(object, compared)]);
  if (live && [stateOf(desired), context.memory.stored.get(kind)].includes(stateOf(live))) return live;

  const cached = cache.get(context.namespace, nameOf(wanted));
  // Without force, an object that someone made a moment ago is a conflict, and is left as it is.
  const applying = context.client.apply(cache.resource, desired, { force: live !== undefined });
  const result = await unlessRefused(context, wanted, applying);
  if ("reason" in result) return result;
  cache.wrote(result, cached);
  // The API server rewrites some values, as "0.5" to "500m", and so may a webhook. That is no drift.
  context.memory.stored.set(kind, stateOf(result));
  return result;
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
