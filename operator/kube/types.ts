import type * as k8s from "@kubernetes/client-node";

/** The library's classes as they are on the wire. Its serialisers are not used, since they rename and drop fields. */
type Json<T> = T extends Date ? string : T extends object ? { [K in keyof T]: Json<T[K]> } : T;

export type CoreV1Event = Json<k8s.CoreV1Event>;
export type V1Container = Json<k8s.V1Container>;
export type V1ContainerStatus = Json<k8s.V1ContainerStatus>;
export type V1EndpointSlice = Json<k8s.V1EndpointSlice>;
/** One that the library's class has renamed. */
export type V1LimitRangeItem = Omit<Json<k8s.V1LimitRangeItem>, "_default"> & { default?: Record<string, string> };
export type V1LimitRange = Omit<Json<k8s.V1LimitRange>, "spec"> & { spec?: { limits?: V1LimitRangeItem[] } };
export type V1MutatingWebhookConfiguration = Json<k8s.V1MutatingWebhookConfiguration>;
export type V1ObjectMeta = Json<k8s.V1ObjectMeta>;
export type V1OwnerReference = Json<k8s.V1OwnerReference>;
export type V1Node = Json<k8s.V1Node>;
export type V1PersistentVolumeClaim = Json<k8s.V1PersistentVolumeClaim>;
export type V1PersistentVolumeClaimSpec = Json<k8s.V1PersistentVolumeClaimSpec>;
export type V1Pod = Json<k8s.V1Pod>;
export type V1PodDisruptionBudget = Json<k8s.V1PodDisruptionBudget>;
export type V1PodSpec = Json<k8s.V1PodSpec>;
export type V1PodTemplateSpec = Json<k8s.V1PodTemplateSpec>;
export type V1Probe = Json<k8s.V1Probe>;
export type V1ResourceQuota = Json<k8s.V1ResourceQuota>;
export type V1ResourceRequirements = Json<k8s.V1ResourceRequirements>;
export type V1Secret = Json<k8s.V1Secret>;
export type V1SecurityContext = Json<k8s.V1SecurityContext>;
export type V1Service = Json<k8s.V1Service>;
export type V1StatefulSet = Json<k8s.V1StatefulSet>;
export type V1Volume = Json<k8s.V1Volume>;
export type V1VolumeMount = Json<k8s.V1VolumeMount>;
