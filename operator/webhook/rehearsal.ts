/** A sidecar never harms its host: if it alone would get the pod refused, the pod starts without it. */
import { Annotation } from "../build/names.ts";
import type { KubeClient } from "../kube/client.ts";
import { refusalOf } from "../kube/policy.ts";
import type { V1Pod } from "../kube/types.ts";
import type { AdmissionRequest } from "./admission.ts";

const LONGEST_REFUSAL = 800;

/** Our own dry runs come back to this webhook. */
export function isRehearsal({ dryRun, object }: AdmissionRequest): boolean {
  return dryRun === true && object.metadata?.annotations?.[Annotation.rehearsal] !== undefined;
}

/** Why Kubernetes refuses the pod with its sidecar, if it admits it without. Undefined too if that cannot be learnt. */
export async function sidecarRefusal(
  client: KubeClient,
  { namespace, object }: AdmissionRequest,
  injected: V1Pod,
  signal: AbortSignal,
): Promise<string | undefined> {
  const rehearse = ({ metadata = {}, spec }: V1Pod): Promise<string | undefined> => {
    const { name, generateName, labels } = metadata;
    const annotations = { ...metadata.annotations, [Annotation.rehearsal]: "true" };
    // To block an owner's deletion takes rights over that owner.
    const ownerReferences = metadata.ownerReferences?.map((owner) => ({ ...owner, blockOwnerDeletion: undefined }));
    const pod = { metadata: { name, generateName, namespace, labels, annotations, ownerReferences }, spec };
    return refusalOf(client, pod, { signal });
  };
  try {
    const refusal = await rehearse(injected);
    if (!refusal || (await rehearse(object))) return undefined;
    return refusal.replace(/^pods "[^"]*" is forbidden: /, "").slice(0, LONGEST_REFUSAL);
  } catch {
    return undefined;
  }
}
