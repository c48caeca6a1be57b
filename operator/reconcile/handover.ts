/**
 * Locks and leases live in one process, so a share that moves is served by its new pod only once the old one has let
 * go. An annotation names the shares in each config Secret. It is copied to the pod that reads the Secret before the
 * Secret changes, and stays there until that pod reports a config without them. A new leader thus knows all that the
 * last one did.
 */
import type { SmbShare } from "../../crds/index.ts";
import { Annotation, configSecretName, Label, podName, shareList, sharesOn } from "../build/names.ts";
import { unlessMissing } from "../kube/errors.ts";
import { nameOf, placeOf, resources } from "../kube/resources.ts";
import type { V1Pod } from "../kube/types.ts";
import type { Fault } from "../status/fault.ts";
import { mayRun } from "../status/pod.ts";
import type { Context } from "./context.ts";

/** A change to the former server queues only that server. */
const POLL_MS = 500;

export const hasConfig = (pod: V1Pod): boolean => pod.metadata?.annotations?.[Annotation.configVersion] !== undefined;

/** Marks the pods that may have read this server's config with the shares in it. */
export async function markReaders(context: Context, server: string): Promise<void> {
  const { caches, namespace } = context;
  const configured = sharesOn(caches.secrets.get(namespace, configSecretName(server)) ?? {});
  const readers = [
    ...caches.podsOf(namespace, server, "server").filter((pod) => pod.spec?.nodeName),
    ...caches.podsOf(namespace, server, "sidecar").filter(hasConfig),
  ];
  for (const pod of readers.filter(mayRun)) await markShares(context, pod, [...sharesOn(pod), ...configured]);
}

export async function markShares(context: Context, pod: V1Pod, shares: Iterable<string>): Promise<void> {
  const list = shareList(shares);
  if (list !== shareList(sharesOn(pod))) await annotate(context, pod, { [Annotation.shares]: list || null });
}

/** Whether another server's config holds the share. That server keeps it until this one says that it awaits it. */
export function isElsewhere({ caches, namespace }: Context, share: SmbShare, server: string): boolean {
  return caches.holdersOf(namespace, share.metadata.name).secrets.some((it) => nameOf(it) !== configSecretName(server));
}

/** Why the pod called `next`, of this server, may not serve the share yet. */
export function handoverFault(
  context: Context,
  { metadata: { name } }: SmbShare,
  server: string,
  next: string | undefined,
): Fault | undefined {
  const { secrets, pods } = context.caches.holdersOf(context.namespace, name);
  const siblings = next === podName(server) ? context.caches.podsOf(context.namespace, server, "server") : [];
  const own = [next, ...siblings.map(nameOf)];
  const pod = pods.find((it) => !own.includes(nameOf(it)) && mayRun(it));
  const secret = secrets.find((it) => nameOf(it) !== configSecretName(server));
  if (!pod && !secret) return undefined;
  context.recheckIn(POLL_MS);
  const message = pod
    ? `pod "${nameOf(pod)}" may still serve this share. If that lasts, delete it`
    : `server "${secret?.metadata?.labels?.[Label.server]}" has yet to give this share up`;
  return { reason: "Moving", message };
}

/** A null removes an annotation. */
export async function annotate(
  { client, caches }: Context,
  pod: V1Pod,
  annotations: Record<string, string | null>,
): Promise<void> {
  const patched = await unlessMissing(client.merge(resources.pods, placeOf(pod), { metadata: { annotations } }));
  if (patched) for (const cache of [caches.pods, caches.labelledPods]) cache.wrote(patched, pod);
}
