import type { SmbShare } from "../../crds/index.ts";
import { claimFor } from "../build/claim.ts";
import { ownedBy, podName, templateClaimName } from "../build/names.ts";
import { isTerminating, nameOf, resources } from "../kube/resources.ts";
import type { V1PersistentVolumeClaim as Claim } from "../kube/types.ts";
import { type Fault, isFault } from "../status/fault.ts";
import { isRunning } from "../status/pod.ts";
import { followTemplate, patchClaim } from "./claim-changes.ts";
import type { Context } from "./context.ts";
import { conflictWith, unlessRefused } from "./owned.ts";

export interface ClaimState {
  /** The share's claim, or why it has none to mount. Undefined in sidecar mode. */
  claim: Claim | Fault | undefined;
  /** How the claim differs from its template. The share is served all the same. */
  difference?: Fault;
}

export async function reconcileClaim(context: Context, share: SmbShare): Promise<ClaimState> {
  const { claimName, claimTemplate } = share.spec.storage;
  const made = context.caches.claims.get(context.namespace, templateClaimName(share));
  if (claimTemplate) return made ? updateClaim(context, share, made) : { claim: await createClaim(context, share) };

  // The share once had a template with `reclaimPolicy: Delete`, which no longer speaks for that claim.
  const released = made && (await setOwner(context, share, made));
  if (isFault(released)) return { claim: released };
  if (!claimName) return { claim: undefined };
  const claim = context.caches.claims.get(context.namespace, claimName);
  const message = `PersistentVolumeClaim "${claimName}" does not exist: create it, or correct spec.storage.claimName`;
  if (!claim) return { claim: { reason: "ClaimNotFound", message } };
  return isTerminating(claim) ? beingDeleted(context, share, claim) : { claim };
}

/** Kubernetes spares a claim while a pod uses it. We keep it mounted, so that its files can still be saved. */
function beingDeleted({ caches, namespace }: Context, share: SmbShare, claim: Claim): ClaimState {
  const pod = caches.pods.get(namespace, podName(share.spec.serverRef?.name ?? share.metadata.name));
  const mounted = pod?.spec?.volumes?.some((volume) => volume.persistentVolumeClaim?.claimName === nameOf(claim));
  const subject = `PersistentVolumeClaim "${nameOf(claim)}" is being deleted`;
  if (!pod || !mounted || !isRunning(pod)) {
    return { claim: { reason: "ClaimNotFound", message: `${subject}: a new one can be made once it is gone` } };
  }
  const message = `${subject}, and goes when pod "${nameOf(pod)}" next stops: save its files now`;
  return { claim, difference: { reason: "ClaimBeingDeleted", message } };
}

async function createClaim(context: Context, share: SmbShare): Promise<Claim | Fault> {
  const desired = claimFor(share);
  const created = await unlessRefused(context, desired, context.client.create(resources.claims, desired));
  if (!isFault(created)) context.caches.claims.wrote(created, undefined);
  return created;
}

async function updateClaim(context: Context, share: SmbShare, live: Claim): Promise<ClaimState> {
  const desired = claimFor(share);
  const mine = live.metadata?.ownerReferences?.some(({ uid }) => uid === share.metadata.uid);
  const conflict = mine ? undefined : conflictWith(context, live, desired);
  if (conflict) return { claim: { ...conflict, message: claimConflict(live) } };
  if (isTerminating(live)) return beingDeleted(context, share, live);
  const owned = await setOwner(context, share, live);
  if (isFault(owned)) return { claim: live, difference: owned };
  return { claim: owned, difference: await followTemplate(context, owned, desired) };
}

/** The usual cure for a conflict, deleting the object, is no advice to give about a disk. */
function claimConflict(claim: Claim): string {
  const name = nameOf(claim);
  return `PersistentVolumeClaim "${name}" already exists and was not made for this share: serve it with \`claimName: ${name}\`, or give the share another name`;
}

async function setOwner(context: Context, share: SmbShare, claim: Claim): Promise<Claim | Fault> {
  const owners = claim.metadata?.ownerReferences ?? [];
  const others = owners.filter(({ uid }) => uid !== share.metadata.uid);
  const wanted = [...others, ...((share.spec.storage.reclaimPolicy === "Delete" && ownedBy(share)) || [])];
  return wanted.length === owners.length
    ? claim
    : patchClaim(context, claim, { metadata: { ownerReferences: wanted } });
}
