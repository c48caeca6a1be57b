import type { Policy } from "../kube/policy.ts";
import { roomFor, usageOf } from "../kube/quota.ts";
import type { V1Container, V1Pod, V1PodSpec, V1SecurityContext } from "../kube/types.ts";
import type { Fault } from "../status/fault.ts";
import {
  CONTAINER,
  DEFAULT_ID,
  givenResources,
  mountPath,
  type Ports,
  portOf,
  SERVER_WISH,
  serverContainer,
  serverVolumes,
} from "./container.ts";
import { type Fit, fitResources } from "./fit.ts";
import { withPortNotRedirected, withPortOutsideMesh } from "./mesh.ts";
import { Annotation, Label, type Role } from "./names.ts";
import { pullSecretsOf, type Server } from "./server.ts";
import type { Backend } from "./service.ts";

/** Unusual numbers, since the host need not declare the ports that it listens on. */
const FIRST_PORTS = { smb: 24445, metrics: 24990 };
/** The rest of a quota is for a rollout's extra pod, or for more replicas. */
const SIDECAR_WISH = { ...SERVER_WISH, cpu: "250m", modest: true };
const TOKEN_FOLDER = "/var/run/secrets/kubernetes.io/serviceaccount";
const NO_TOKEN_VOLUME = "kubesmb-no-token";

/** Each sidecar reads a key of its own from the config Secret, and only the chosen one's key exists. */
export const sidecarConfigKey = (id: string): string => `${id}.json`;
export const sidecarIdOf = (pod: V1Pod): string | undefined => pod.metadata?.labels?.[Label.sidecar];

export function sidecarBackend(chosen: V1Pod | undefined): Backend {
  const container = chosen?.spec?.initContainers?.find(({ name }) => name === CONTAINER);
  return { selector: { [Label.sidecar]: (chosen && sidecarIdOf(chosen)) ?? "none" }, port: portOf(container, "smb") };
}

/** Why this pod can never have the server's sidecar. */
export function obstacleIn(pod: V1Pod, { podVolume }: Server): Fault | undefined {
  const subject = `pod "${pod.metadata?.name || pod.metadata?.generateName}"`;
  const refuse = (why: string): Fault => ({ reason: "SidecarRefused", message: `${subject} ${why}` });
  const { volumes = [], containers = [], initContainers = [], hostNetwork } = pod.spec ?? {};
  const volume = volumes.find(({ name }) => name === podVolume);
  if (!volume) {
    const message = `${subject} has no volume "${podVolume}": add it, or correct spec.storage.podVolume`;
    return { reason: "PodVolumeNotFound", message };
  }
  if (volume.secret || volume.projected) return refuse(`keeps credentials in "${podVolume}": share another volume`);
  if (hostNetwork) return refuse("uses hostNetwork, which would open SMB on its node: use a claim instead");
  if (!sidecarIdOf(pod) && [...containers, ...initContainers].some(({ name }) => name === CONTAINER)) {
    return refuse(`has its own container named "${CONTAINER}": rename it`);
  }
  return undefined;
}

/** The other pods of a host's workload. */
export interface Replicas {
  /** How many have yet to be made. */
  toCome: number;
  /** Whether any that exists has a sidecar. */
  haveSidecar: boolean;
  /** The share's labelled pods that are stopping, whose part of the quotas will be free. */
  leaving?: V1PodSpec[];
}

/** Adapts the sidecar to what the namespace allows, and its host and the replicas `toCome` leave. */
export function sidecarFit({ spec = { containers: [] } }: V1Pod, server: Server, policy: Policy, toCome = 0): Fit {
  const given = givenResources(server);
  const ids = { user: policy.user, group: policy.group, unmeshed: policy.unmeshed };
  // The containers of such a pod share its resources.
  if (spec.resources?.limits ?? spec.resources?.requests) return { ...ids, resources: given ?? {} };
  const lasting = spec.initContainers?.filter((it) => it.restartPolicy === "Always" && it.name !== CONTAINER);
  const beside = usageOf({ ...spec, initContainers: lasting });
  const ours = { name: CONTAINER, resources: given ?? SIDECAR_WISH.resources };
  const forPod = Object.entries(roomFor({ ...spec, containers: [...spec.containers, ours] }, policy.quotas));
  const room = Object.fromEntries(forPod.map(([name, left = 0]) => [name, left / (toCome + 1) - (beside[name] ?? 0)]));
  return { ...ids, resources: fitResources(given, SIDECAR_WISH, { policy, room, beside }) };
}

/** The pod with the sidecar. One that it already has, as a copy of a pod does, is replaced. */
export function withSidecar(pod: V1Pod, server: Server, id: string): V1Pod {
  const { spec = { containers: [] }, metadata } = pod;
  const name = server.podVolume ?? "";
  const initContainers = (spec.initContainers ?? []).filter((container) => container.name !== CONTAINER);
  const readOnly = server.shares.every((share) => share.spec.readOnly) || undefined;
  const ports = freePorts([...spec.containers, ...initContainers]);
  const container = serverContainer(server, ports, [
    { name, mountPath: mountPath(name), readOnly },
    // Kubernetes gives the pod's API token to every container that has nothing mounted here.
    { name: NO_TOKEN_VOLUME, mountPath: TOKEN_FOLDER, readOnly: true },
  ]);
  // It has no probes, so that it neither delays the host's start nor gates its readiness.
  const sidecar = {
    ...container,
    restartPolicy: "Always",
    securityContext: { ...container.securityContext, ...identityIn(pod, server) },
  };
  const ours = [
    ...serverVolumes(server, { key: sidecarConfigKey(id), optional: true }),
    { name: NO_TOKEN_VOLUME, downwardAPI: {} },
  ];
  const theirs = (spec.volumes ?? []).filter((volume) => !ours.some((our) => our.name === volume.name));
  const pullSecrets = new Set([...(spec.imagePullSecrets ?? []).map((it) => it.name), ...pullSecretsOf(server)]);
  const stale: string[] = [Annotation.configVersion, Annotation.shares, Annotation.sidecarRefused];
  const kept = Object.entries(metadata?.annotations ?? {}).filter(([key]) => !stale.includes(key));
  const annotations = withPortOutsideMesh(Object.fromEntries(kept), ports.metrics, server.fit.unmeshed);
  const labels = { [Label.server]: server.name, [Label.role]: "sidecar" satisfies Role, [Label.sidecar]: id };
  return {
    metadata: { ...metadata, labels: { ...metadata?.labels, ...labels }, annotations },
    spec: {
      ...spec,
      // Last, so that the host's init containers have prepared the volume.
      initContainers: [...initContainers.map((it) => withPortNotRedirected(it, ports.metrics)), sidecar],
      volumes: [...theirs, ...ours],
      imagePullSecrets: [...pullSecrets].map((secret) => ({ name: secret })),
    },
  };
}

function freePorts(containers: V1Container[]): Ports {
  const taken = new Set(containers.flatMap(({ ports = [] }) => ports.map(({ containerPort }) => containerPort)));
  const from = (port: number): number => (taken.has(port) ? from(port + 1) : port);
  return { smb: from(FIRST_PORTS.smb), metrics: from(FIRST_PORTS.metrics) };
}

/** Runs as the container that uses the volume does, so that each can change the other's files; but not as root. */
function identityIn({ spec }: V1Pod, server: Server): V1SecurityContext {
  const given = server.spec.pod.securityContext;
  const user = spec?.containers.find(({ volumeMounts }) => volumeMounts?.some(({ name }) => name === server.podVolume));
  const host = { ...spec?.securityContext, ...user?.securityContext };
  const runAsUser = given?.runAsUser ?? (host.runAsUser || (server.fit.user ?? DEFAULT_ID));
  return {
    runAsUser,
    runAsGroup: given?.runAsGroup ?? host.runAsGroup ?? server.fit.group ?? DEFAULT_ID,
    runAsNonRoot: runAsUser !== 0,
    seccompProfile: spec?.securityContext?.seccompProfile ?? { type: "RuntimeDefault" },
  };
}
