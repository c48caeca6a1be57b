/** What can change in a claim that exists, and what cannot. */
import { digest } from "../build/digest.ts";
import { parseQuantity } from "../../crds/quantity.ts";
import { nameOf, placeOf, resources } from "../kube/resources.ts";
import type { V1PersistentVolumeClaim as Claim } from "../kube/types.ts";
import { type Fault, gravest, isFault } from "../status/fault.ts";
import type { Context } from "./context.ts";
import { unlessRefused } from "./owned.ts";

/** What Kubernetes fixes when a claim is made. */
const FIXED_FIELDS = [
  "accessModes",
  "storageClassName",
  "volumeName",
  "selector",
  "dataSource",
  "dataSourceRef",
] as const;

export async function patchClaim(context: Context, claim: Claim, patch: Claim): Promise<Claim | Fault> {
  const metadata = { ...patch.metadata, resourceVersion: claim.metadata?.resourceVersion };
  const patching = context.client.merge(resources.claims, placeOf(claim), { ...patch, metadata });
  const patched = await unlessRefused(context, { ...claim, kind: resources.claims.kind }, patching);
  if (!isFault(patched)) context.caches.claims.wrote(patched, claim);
  return patched;
}

/** Brings a claim as near to its template as Kubernetes allows, and says how it still differs. */
export async function followTemplate(context: Context, claim: Claim, desired: Claim): Promise<Fault | undefined> {
  return gravest([await resize(context, claim, desired), fixedDifference(claim, desired)]);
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
  return {
    reason: "TemplateChanged",
    message: `${changed} of claim "${nameOf(claim)}" cannot change: undo the change`,
  };
}
