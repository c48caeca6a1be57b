import { Annotation, claimNameOf } from "../build/names.ts";
import { preparerFor } from "../build/preparer.ts";
import type { Server } from "../build/server.ts";
import { nameOf, resources } from "../kube/resources.ts";
import type { V1PersistentVolumeClaim, V1Pod } from "../kube/types.ts";
import { type Fault, gravest, isFault } from "../status/fault.ts";
import { bindingFault, hasEnded, isRunning, podFault } from "../status/pod.ts";
import { patchClaim } from "./claim-changes.ts";
import type { Context } from "./context.ts";
import { discard, unlessRefused } from "./owned.ts";

/** Runs a preparer for each of an SmbServer's claims that is not yet fit to mount. Says why not, by claim. */
export async function prepareClaims(
  context: Context,
  server: Server,
  claims: V1PersistentVolumeClaim[],
): Promise<Map<string, Fault>> {
  const unfit = new Map<string, Fault>();
  const preparers = context.caches.podsOf(context.namespace, server.name, "preparer");
  const spare = new Map(preparers.map((pod) => [nameOf(pod), pod]));
  for (const [name, claim] of new Map(claims.map((it) => [nameOf(it), it]))) {
    const ours = server.shares.some((share) => share.spec.storage.claimTemplate && claimNameOf(share) === name);
    const needsGroup = ours && !claim.metadata?.annotations?.[Annotation.prepared];
    if (claim.status?.phase === "Bound" && !needsGroup) continue;

    const desired = preparerFor(server, name, { ours });
    const pod = spare.get(nameOf(desired)) ?? (await create(context, desired));
    const starting: Fault = { reason: "Starting", message: `claim "${name}" is being prepared` };
    if (isFault(pod)) unfit.set(name, pod);
    else if (needsGroup && isRunning(pod)) {
      const marked = await patchClaim(context, claim, { metadata: { annotations: { [Annotation.prepared]: "true" } } });
      if (isFault(marked)) unfit.set(name, marked);
    } else if (hasEnded(pod)) unfit.set(name, starting);
    else {
      spare.delete(nameOf(pod));
      unfit.set(name, gravest([bindingFault(claim, pod), podFault(pod, "spec.pod")]) ?? starting);
    }
  }
  for (const pod of spare.values()) await discard(context, context.caches.pods, pod, server.owner.metadata.uid);
  return unfit;
}

async function create(context: Context, desired: V1Pod): Promise<V1Pod | Fault> {
  const pod = await unlessRefused(context, desired, context.client.create(resources.pods, desired));
  if (isFault(pod)) return { ...pod, reason: "PodRefused" };
  context.caches.pods.wrote(pod, undefined);
  return pod;
}
