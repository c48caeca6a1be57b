import { Annotation, claimNameOf } from "../build/names.ts";
import { PREPARER_WISH, preparerFor } from "../build/preparer.ts";
import { podFieldsOf, type Server } from "../build/server.ts";
import { nameOf } from "../kube/resources.ts";
import type { V1PersistentVolumeClaim } from "../kube/types.ts";
import { type Fault, gravest, isFault } from "../status/fault.ts";
import { bindingFault, hasEnded, isRunning, podFault } from "../status/pod.ts";
import { createFitted } from "./admission.ts";
import { patchClaim } from "./claim-changes.ts";
import type { Context } from "./context.ts";
import { discard } from "./owned.ts";

/** Runs a preparer for each of these claims that is not yet fit to mount. Says why not, by claim. */
export async function prepareClaims(
  context: Context,
  server: Server,
  claims: V1PersistentVolumeClaim[],
): Promise<Map<string, Fault>> {
  const unfit = new Map<string, Fault>();
  const preparers = context.caches.podsOf(context.namespace, server.name, "preparer");
  const spare = new Map(preparers.map((pod) => [nameOf(pod), pod]));
  for (const [name, claim] of new Map(claims.map((it) => [nameOf(it), it]))) {
    const made = server.shares.some((share) => share.spec.storage.claimTemplate && claimNameOf(share) === name);
    // A share's own pod sets the group itself.
    const ours = made && server.owner.kind === "SmbServer";
    const needsGroup = ours && !claim.metadata?.annotations?.[Annotation.prepared];
    if (claim.status?.phase === "Bound" && !needsGroup) continue;

    const build = (fitted: Server) => preparerFor(fitted, name, { ours });
    const pod = spare.get(nameOf(build(server))) ?? (await createFitted(context, server, PREPARER_WISH, build));
    const starting: Fault = { reason: "Starting", message: `claim "${name}" is being prepared` };
    if (isFault(pod)) unfit.set(name, pod);
    else if (needsGroup && isRunning(pod)) {
      const marked = await patchClaim(context, claim, { metadata: { annotations: { [Annotation.prepared]: "true" } } });
      if (isFault(marked)) unfit.set(name, marked);
    } else if (hasEnded(pod)) unfit.set(name, starting);
    else {
      spare.delete(nameOf(pod));
      unfit.set(name, gravest([bindingFault(claim, pod), podFault(pod, podFieldsOf(server))]) ?? starting);
    }
  }
  for (const pod of spare.values()) await discard(context, context.caches.pods, pod, server.owner.metadata.uid);
  return unfit;
}
