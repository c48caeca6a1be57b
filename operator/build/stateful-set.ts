import type { KubeObject } from "../kube/resources.ts";
import type { V1Container, V1PodSpec, V1Probe, V1StatefulSet } from "../kube/types.ts";
import { CONFIG_FILE, mountPath, PortName, serverContainer, serverVolumes } from "./container.ts";
import { digest } from "./digest.ts";
import type { Fit } from "./fit.ts";
import { withPortOutsideMesh } from "./mesh.ts";
import { Annotation, Label, type Role, withoutOurKeys, workloadName } from "./names.ts";
import { basePodSpec, claimVolume, type Mount, ownsVolumes } from "./pod.ts";
import { imageOf, type Server, serverMetadata } from "./server.ts";

/** A non-root process cannot bind 445 on every runtime. */
const PORTS = { smb: 4445, metrics: 9090 };

export function serverSelector(server: Server): Record<string, string> {
  return { [Label.server]: server.name, [Label.role]: "server" satisfies Role };
}

function probe(path: string, periodSeconds: number, failureThreshold: number): V1Probe {
  return { httpGet: { path, port: PortName.metrics }, periodSeconds, failureThreshold, timeoutSeconds: 5 };
}

/** Differs when the pod's owner has changed what a running pod cannot follow, and not after an upgrade. */
export const podSettingsOf = (server: Server): string =>
  digest([server.spec.pod, ownsVolumes(server), ...(isFenced(server) ? ["fenced"] : [])]);

/** Of a pod or its template. */
export const hasSettingsOf = (server: Server, pod: KubeObject | undefined): boolean =>
  pod?.metadata?.annotations?.[Annotation.podSettings] === podSettingsOf(server);

export const podCountOf = ({ spec }: Server): number => (spec.failover === "Standby" ? 2 : spec.replicas);

/** An image that does not know this flag ends at once, so a pod that has it either takes part or serves nothing. */
export const POD_UID_FLAG = "--pod-uid";

const isFenced = ({ spec }: Server): boolean => spec.failover !== "Manual";

/** Of a pod or its template. */
export const takesPart = ({ metadata }: KubeObject): boolean => metadata?.annotations?.[Annotation.fenced] === "true";

function fenced(container: V1Container): V1Container {
  const uid = { name: "POD_UID", valueFrom: { fieldRef: { fieldPath: "metadata.uid" } } };
  const args = [...(container.args ?? []), POD_UID_FLAG, `$(${uid.name})`];
  return { ...container, args, env: [...(container.env ?? []), uid] };
}

/** A standby is of no use on the server's own node. Replicas may share one, when there are more of them than nodes. */
function placementOf(server: Server): Pick<V1PodSpec, "affinity" | "topologySpreadConstraints"> {
  const apart = { topologyKey: "kubernetes.io/hostname", labelSelector: { matchLabels: serverSelector(server) } };
  if (server.spec.failover !== "Standby") {
    return { topologySpreadConstraints: [{ ...apart, maxSkew: 1, whenUnsatisfiable: "ScheduleAnyway" }] };
  }
  const { podAntiAffinity: given, ...affinity } = server.spec.pod.affinity ?? {};
  const required = [...(given?.requiredDuringSchedulingIgnoredDuringExecution ?? []), apart];
  return {
    affinity: { ...affinity, podAntiAffinity: { ...given, requiredDuringSchedulingIgnoredDuringExecution: required } },
  };
}

export function fitOn(object: KubeObject | undefined): Fit {
  try {
    return { ...(JSON.parse(object?.metadata?.annotations?.[Annotation.fit] ?? "{}") as Fit) };
  } catch {
    return {};
  }
}

export function statefulSetFor(server: Server, mounts: Mount[]): V1StatefulSet {
  const { spec } = server;
  const fit = JSON.stringify(server.fit);
  const volumeMounts = mounts.map((mount) => ({
    name: claimVolume(mount).name,
    mountPath: mountPath(mount.claimName),
    readOnly: mount.readOnly || undefined,
  }));
  const container = {
    ...serverContainer(server, PORTS, volumeMounts),
    startupProbe: probe("/readyz", 1, 300),
    readinessProbe: probe("/readyz", 10, 3),
    livenessProbe: probe("/healthz", 10, 6),
  };
  const annotations = {
    ...(fit !== "{}" && { [Annotation.fit]: fit }),
    ...(server.tooOld && { [Annotation.tooOld]: imageOf(server) }),
  };
  return {
    apiVersion: "apps/v1",
    kind: "StatefulSet",
    metadata: {
      ...serverMetadata(server, workloadName(server.name)),
      annotations: Object.keys(annotations).length > 0 ? annotations : undefined,
    },
    spec: {
      replicas: podCountOf(server),
      podManagementPolicy: (server.parallel ?? podCountOf(server) > 1) ? "Parallel" : undefined,
      serviceName: workloadName(server.name),
      selector: { matchLabels: serverSelector(server) },
      // The operator deletes the pod itself: a rolling update would restart every share on an upgrade, and would
      // never replace a pod that is stuck on a bad spec.
      updateStrategy: { type: "OnDelete" },
      revisionHistoryLimit: 1,
      template: {
        metadata: {
          labels: {
            "app.kubernetes.io/name": "kubesmb-server",
            ...withoutOurKeys(spec.pod.labels),
            ...serverSelector(server),
            ...(mounts.length > 0 && { [Label.claimsOf]: server.name }),
          },
          annotations: {
            ...withPortOutsideMesh(withoutOurKeys(spec.pod.annotations), PORTS.metrics, server.fit.unmeshed),
            [Annotation.podSettings]: podSettingsOf(server),
            ...(isFenced(server) && { [Annotation.fenced]: "true" }),
          },
        },
        spec: {
          ...basePodSpec(server, { ownVolumes: ownsVolumes(server) }),
          ...placementOf(server),
          // The kernel lets no timer kill the first process of a namespace.
          shareProcessNamespace: isFenced(server) || undefined,
          containers: [isFenced(server) ? fenced(container) : container],
          volumes: [...serverVolumes(server, { key: CONFIG_FILE, optional: false }), ...mounts.map(claimVolume)],
        },
      },
    },
  };
}
