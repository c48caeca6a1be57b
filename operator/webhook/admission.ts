import { Label } from "../build/names.ts";
import { type ImageSettings, serverOf } from "../build/server.ts";
import { obstacleIn, withSidecar } from "../build/sidecar.ts";
import type { CustomObject } from "../kube/resources.ts";
import type { V1Pod } from "../kube/types.ts";
import { parseShare } from "../reconcile/parse.ts";
import { isFault } from "../status/fault.ts";

export interface AdmissionRequest {
  uid: string;
  namespace: string;
  object: V1Pod;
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

export function admit(
  request: AdmissionRequest,
  found: CustomObject | undefined,
  images: ImageSettings,
): AdmissionResponse {
  const { uid, object: pod } = request;
  const subject = `SmbShare "${pod.metadata?.labels?.[Label.share]}"`;
  if (!found) return withoutSidecar(uid, `${subject} does not exist: create it, and then recreate the pod`);
  const share = parseShare(found);
  if (isFault(share)) return withoutSidecar(uid, `in ${subject}, ${share.message}`);
  const server = serverOf(share, [], images);
  if (!server.podVolume) return withoutSidecar(uid, `${subject} has no spec.storage.podVolume`);
  const obstacle = obstacleIn(pod, server);
  if (obstacle) return withoutSidecar(uid, obstacle.message);

  const { metadata, spec } = withSidecar(pod, server, uid);
  const changes = {
    "/metadata/labels": metadata?.labels,
    "/metadata/annotations": metadata?.annotations,
    "/spec/initContainers": spec?.initContainers,
    "/spec/volumes": spec?.volumes,
    "/spec/imagePullSecrets": spec?.imagePullSecrets,
  };
  const patch = Object.entries(changes).map(([path, value]) => ({ op: "add", path, value }));
  return { uid, allowed: true, patchType: "JSONPatch", patch: Buffer.from(JSON.stringify(patch)).toString("base64") };
}
