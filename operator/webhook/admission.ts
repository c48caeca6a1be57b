import { Annotation, Label } from "../build/names.ts";
import { type ImageSettings, serverOf } from "../build/server.ts";
import { obstacleIn, type Replicas, sidecarFit, withSidecar } from "../build/sidecar.ts";
import { NO_POLICY } from "../kube/policy.ts";
import type { CustomObject } from "../kube/resources.ts";
import type { V1Pod } from "../kube/types.ts";
import { parseShare } from "../reconcile/parse.ts";
import { isFault } from "../status/fault.ts";

export interface AdmissionRequest {
  uid: string;
  namespace: string;
  object: V1Pod;
  dryRun?: boolean;
}

/** A pod is always let in: the worst that can happen to it is to have no sidecar. */
export interface AdmissionResponse {
  uid: string;
  allowed: true;
  warnings?: string[];
  patchType?: "JSONPatch";
  patch?: string;
}

export function withoutSidecar(uid: string, why: string): AdmissionResponse {
  return { uid, allowed: true, warnings: [`no SMB sidecar was added: ${why}`] };
}

/** The pod with its sidecar, or why it gets none. */
export function inject(
  { uid, object: pod }: AdmissionRequest,
  found: CustomObject | undefined,
  images: ImageSettings,
  policy = NO_POLICY,
  replicas?: Replicas,
): V1Pod | string {
  const subject = `SmbShare "${pod.metadata?.labels?.[Label.share]}"`;
  if (!found) return `${subject} does not exist: create it, and then recreate the pod`;
  const share = parseShare(found);
  if (isFault(share)) return `in ${subject}, ${share.message}`;
  const server = serverOf(share, [], images);
  if (!server.podVolume) return `${subject} has no spec.storage.podVolume`;
  const fit = sidecarFit(pod, server, policy, replicas?.toCome);
  return obstacleIn(pod, server)?.message ?? withSidecar(pod, { ...server, fit }, uid);
}

function patching(changes: Record<string, unknown>): Pick<AdmissionResponse, "patchType" | "patch"> {
  const patch = Object.entries(changes).map(([path, value]) => ({ op: "add", path, value }));
  return { patchType: "JSONPatch", patch: Buffer.from(JSON.stringify(patch)).toString("base64") };
}

export function admitAs(uid: string, { metadata, spec }: V1Pod): AdmissionResponse {
  const changes = {
    "/metadata/labels": metadata?.labels,
    "/metadata/annotations": metadata?.annotations,
    "/spec/initContainers": spec?.initContainers,
    "/spec/volumes": spec?.volumes,
    "/spec/imagePullSecrets": spec?.imagePullSecrets,
  };
  return { uid, allowed: true, ...patching(changes) };
}

/** Leaves the refusal on the pod, for the share's status to tell. */
export function admitAlone({ uid, object }: AdmissionRequest, refusal: string): AdmissionResponse {
  const annotations = { ...object.metadata?.annotations, [Annotation.sidecarRefused]: refusal };
  const response = withoutSidecar(uid, `a quota or a policy leaves no room for it: ${refusal}`);
  return { ...response, ...patching({ "/metadata/annotations": annotations }) };
}
