import type { V1Pod } from "../kube/types.ts";
import { baseContainer, mountPath } from "./container.ts";
import { digest } from "./digest.ts";
import { Label, type Role, withoutOurKeys, workloadName } from "./names.ts";
import { basePodSpec, claimVolume } from "./pod.ts";
import { type Server, serverMetadata } from "./server.ts";

const RESOURCES = { requests: { cpu: "10m", memory: "32Mi" }, limits: { cpu: "100m", memory: "32Mi" } };

/**
 * A pod that stands in for an SmbServer's own until a claim is fit to mount, so that a claim that never binds cannot
 * keep the server's other shares from running. It is the first consumer that some storage classes wait for, on the
 * server's node. If the claim is `ours`, it also has the kubelet hand the new disk to the server's group.
 */
export function preparerFor(server: Server, claimName: string, { ours }: { ours: boolean }): V1Pod {
  const base = basePodSpec(server, { ownVolumes: ours });
  const volume = claimVolume({ claimName, readOnly: false });
  const together = { [Label.claimsOf]: server.name };
  const { podAffinity } = base.affinity ?? {};
  const required = [
    ...(podAffinity?.requiredDuringSchedulingIgnoredDuringExecution ?? []),
    { topologyKey: "kubernetes.io/hostname", labelSelector: { matchLabels: together } },
  ];
  const spec = {
    ...base,
    affinity: {
      ...base.affinity,
      podAffinity: { ...podAffinity, requiredDuringSchedulingIgnoredDuringExecution: required },
    },
    terminationGracePeriodSeconds: 0,
    containers: [
      {
        ...baseContainer(server),
        command: ["sleep", "infinity"],
        resources: RESOURCES,
        volumeMounts: ours ? [{ name: volume.name, mountPath: mountPath(claimName) }] : undefined,
      },
    ],
    volumes: [volume],
  };
  const labels = { ...withoutOurKeys(server.spec.pod.labels), ...together, [Label.role]: "preparer" satisfies Role };
  // A pod's spec cannot change, so another spec is another pod.
  const name = `${workloadName(server.name)}-${digest([spec, labels]).slice(0, 10)}`;
  return { apiVersion: "v1", kind: "Pod", metadata: serverMetadata(server, name, labels), spec };
}
