import { API_VERSION } from "../../crds/index.ts";
import type {
  CoreV1Event,
  V1EndpointSlice,
  V1LimitRange,
  V1MutatingWebhookConfiguration,
  V1Node,
  V1ObjectMeta,
  V1OwnerReference,
  V1PersistentVolumeClaim,
  V1Pod,
  V1PodDisruptionBudget,
  V1ResourceQuota,
  V1Secret,
  V1Service,
  V1StatefulSet,
} from "./types.ts";

export interface KubeObject {
  apiVersion?: string;
  kind?: string;
  metadata?: V1ObjectMeta;
}

export interface CustomObject extends KubeObject {
  spec?: unknown;
  status?: unknown;
}

export interface Lease extends KubeObject {
  spec?: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

export interface Resource<T extends KubeObject = KubeObject> {
  apiVersion: string;
  kind: string;
  plural: string;
  /** Never set: it only carries the type. */
  type?: T;
}

export function resource<T extends KubeObject>(apiVersion: string, kind: string): Resource<T> {
  return { apiVersion, kind, plural: `${kind.toLowerCase()}s` };
}

export const resources = {
  shares: resource<CustomObject>(API_VERSION, "SmbShare"),
  servers: resource<CustomObject>(API_VERSION, "SmbServer"),
  secrets: resource<V1Secret>("v1", "Secret"),
  services: resource<V1Service>("v1", "Service"),
  claims: resource<V1PersistentVolumeClaim>("v1", "PersistentVolumeClaim"),
  pods: resource<V1Pod>("v1", "Pod"),
  events: resource<CoreV1Event>("v1", "Event"),
  namespaces: resource<KubeObject>("v1", "Namespace"),
  quotas: resource<V1ResourceQuota>("v1", "ResourceQuota"),
  limitRanges: resource<V1LimitRange>("v1", "LimitRange"),
  statefulSets: resource<V1StatefulSet>("apps/v1", "StatefulSet"),
  nodes: resource<V1Node>("v1", "Node"),
  budgets: resource<V1PodDisruptionBudget>("policy/v1", "PodDisruptionBudget"),
  endpointSlices: resource<V1EndpointSlice>("discovery.k8s.io/v1", "EndpointSlice"),
  leases: resource<Lease>("coordination.k8s.io/v1", "Lease"),
  webhooks: resource<V1MutatingWebhookConfiguration>("admissionregistration.k8s.io/v1", "MutatingWebhookConfiguration"),
};

export interface Place {
  namespace?: string;
  name?: string;
  subresource?: string;
}

export const nameOf = (object: KubeObject): string => object.metadata?.name ?? "";
export const namespaceOf = (object: KubeObject): string => object.metadata?.namespace ?? "";
export const placeOf = (object: KubeObject): Place => ({ namespace: namespaceOf(object), name: nameOf(object) });
export const isTerminating = (object: KubeObject): boolean => Boolean(object.metadata?.deletionTimestamp);

export const controllerOf = ({ metadata }: KubeObject): V1OwnerReference | undefined =>
  metadata?.ownerReferences?.find(({ controller }) => controller);

export function olderFirst(a: KubeObject, b: KubeObject): number {
  const created = (object: KubeObject): number => new Date(object.metadata?.creationTimestamp ?? 0).getTime();
  return created(a) - created(b) || nameOf(a).localeCompare(nameOf(b));
}
