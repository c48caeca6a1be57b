import type { V1PersistentVolumeClaim as Claim } from "../kube/types.ts";
import type { SmbShare } from "../../crds/index.ts";
import { claimFor, parseQuantity } from "../build/claim.ts";
import { digest, ownedBy, podName, templateClaimName } from "../build/names.ts";
import { isTerminating, nameOf, placeOf, resources } from "../kube/resources.ts";
import { type Fault, isFault } from "../status/fault.ts";
import { isRunning } from "../status/pod.ts";
import type { Context } from "./context.ts";
import { conflictWith, unlessRefused } from "./owned.ts";

/** What Kubernetes fixes when a claim is made. */
const FIXED_FIELDS = [
  "accessModes",
  "storageClassName",
  "volumeName",
  "selector",
  "dataSource",
  "dataSourceRef",
] as const;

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
  return { claim: owned, difference: (await resize(context, owned, desired)) ?? fixedDifference(owned, desired) };
}

/** The usual cure for a conflict, deleting the object, is no advice to give about a disk. */
function claimConflict(claim: Claim): string {
  const name = nameOf(claim);
  return `PersistentVolumeClaim "${name}" already exists and was not made for this share: serve it with \`claimName: ${name}\`, or give the share another name`;
}

export async function patchClaim(context: Context, claim: Claim, patch: Claim): Promise<Claim | Fault> {
  const metadata = { ...patch.metadata, resourceVersion: claim.metadata?.resourceVersion };
  const patching = context.client.merge(resources.claims, placeOf(claim), { ...patch, metadata });
  const patched = await unlessRefused(context, { ...claim, kind: resources.claims.kind }, patching);
  if (!isFault(patched)) context.caches.claims.wrote(patched, claim);
  return patched;
}

async function setOwner(context: Context, share: SmbShare, claim: Claim): Promise<Claim | Fault> {
  const owners = claim.metadata?.ownerReferences ?? [];
  const others = owners.filter(({ uid }) => uid !== share.metadata.uid);
  const wanted = [...others, ...((share.spec.storage.reclaimPolicy === "Delete" && ownedBy(share)) || [])];
  return wanted.length === owners.length
    ? claim
    : patchClaim(context, claim, { metadata: { ownerReferences: wanted } });
}

async function resize(context: Context, claim: Claim, { spec: template }: Claim): Promise<Fault | undefined> {
  const name = nameOf(claim);
  const [asked, wanted] = [claim.spec?.resources?.requests?.storage, template?.resources?.requests?.storage];
  const capacity = claim.status?.capacity?.storage;
  const growth = Math.ceil(parseQuantity(wanted)) - Math.ceil(parseQuantity(asked));
  // Kubernetes lets a request fall back only to undo a growth that has not happened.
  if (growth < 0 && parseQuantity(wanted) <= parseQuantity(capacity ?? asked)) {
    return { reason: "ResizeRefused", message: `claim "${name}" cannot shrink: set the size back to ${asked}` };
  }
  const { resources: sizes, volumeAttributesClassName } = template ?? {};
  const reclassed = volumeAttributesClassName && volumeAttributesClassName !== claim.spec?.volumeAttributesClassName;
  if (growth !== 0 || reclassed) {
    if (claim.status?.phase !== "Bound")
      return { reason: "Resizing", message: `claim "${name}" changes once it is bound` };
    const patched = await patchClaim(context, claim, { spec: { resources: sizes, volumeAttributesClassName } });
    if (isFault(patched)) return { reason: "ResizeRefused", message: patched.message };
  }
  if (!capacity || parseQuantity(capacity) >= parseQuantity(wanted)) return undefined;
  const message = `claim "${name}" is growing from ${capacity} to ${wanted}: see \`kubectl describe pvc ${name}\``;
  return { reason: "Resizing", message };
}

function fixedDifference(claim: Claim, { spec: template }: Claim): Fault | undefined {
  const differs = (field: (typeof FIXED_FIELDS)[number]): boolean =>
    template?.[field] !== undefined && digest(template[field]) !== digest(claim.spec?.[field] ?? null);
  const changed = FIXED_FIELDS.filter(differs).join(", ");
  if (!changed) return undefined;
  const cure = "undo the change, or copy the files to a new share";
  return { reason: "TemplateChanged", message: `${changed} of claim "${nameOf(claim)}" cannot change: ${cure}` };
}
