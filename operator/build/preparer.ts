import type { V1Pod } from "../kube/types.ts";
import { baseContainer, mountPath } from "./container.ts";
import type { Wish } from "./fit.ts";
import { Label } from "./names.ts";
import { basePodSpec, claimVolume, standInFor } from "./pod.ts";
import type { Server } from "./server.ts";

export const PREPARER_WISH: Wish = {
  resources: { requests: { cpu: "10m", memory: "32Mi" }, limits: { cpu: "100m", memory: "32Mi" } },
  cpu: "100m",
  modest: true,
};

/**
 * A pod that stands in for a server's own until a claim is fit to mount, so that a claim that never binds cannot stop
 * what already runs. It is the first consumer that some storage classes wait for, on an SmbServer's node. If the claim
 * is `ours`, it also has the kubelet hand the new disk to the server's group.
 */
export function preparerFor(server: Server, claimName: string, { ours }: { ours: boolean }): V1Pod {
  const base = basePodSpec(server, { ownVolumes: ours });
  const volume = claimVolume({ claimName, readOnly: false });
  const shared = server.owner.kind === "SmbServer";
  const together = { [Label.claimsOf]: server.name };
  const { podAffinity } = base.affinity ?? {};
  const required = [
    ...(podAffinity?.requiredDuringSchedulingIgnoredDuringExecution ?? []),
    ...(shared ? [{ topologyKey: "kubernetes.io/hostname", labelSelector: { matchLabels: together } }] : []),
  ];
  const spec = {
    ...base,
    affinity: {
      ...base.affinity,
      podAffinity: { ...podAffinity, requiredDuringSchedulingIgnoredDuringExecution: required },
    },
    containers: [
      {
        ...baseContainer(server),
        command: ["sleep", "infinity"],
        resources: server.fit.resources ?? PREPARER_WISH.resources,
        volumeMounts: ours ? [{ name: volume.name, mountPath: mountPath(claimName) }] : undefined,
      },
    ],
    volumes: [volume],
  };
  return standInFor(server, "preparer", [claimName, ours], spec, shared ? together : {});
}
