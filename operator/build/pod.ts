import type { SmbShare } from "../../crds/index.ts";
import type { V1PodSpec, V1Volume } from "../kube/types.ts";
import { DEFAULT_ID } from "./container.ts";
import { digest } from "./digest.ts";
import { claimNameOf } from "./names.ts";
import { pullSecretsOf, type Server } from "./server.ts";

export const CLAIM_VOLUME_PREFIX = "claim-";

export interface Mount {
  claimName: string;
  readOnly: boolean;
}

/** One mount for each claim, read-only if all of its shares are. */
export function mountsFor(shares: SmbShare[]): Mount[] {
  const claims = new Set(shares.map(claimNameOf).filter((name) => name !== undefined));
  return [...claims].toSorted().map((claimName) => ({
    claimName,
    readOnly: shares.every((share) => share.spec.readOnly || claimNameOf(share) !== claimName),
  }));
}

/** A claim's name can be longer than a volume's may be. */
export function claimVolume({ claimName, readOnly }: Mount): V1Volume {
  return {
    name: `${CLAIM_VOLUME_PREFIX}${digest(claimName)}`,
    persistentVolumeClaim: { claimName, readOnly: readOnly || undefined },
  };
}

/**
 * What a server's pod and its preparers share. `ownVolumes` hands the pod's volumes to its group, which rewrites the
 * owner of every file: it must never be set for a claim that the user brought.
 */
export function basePodSpec(server: Server, { ownVolumes }: { ownVolumes: boolean }): Omit<V1PodSpec, "containers"> {
  const { nodeSelector, affinity, tolerations, priorityClassName, securityContext: given } = server.spec.pod;
  const runAsGroup = given?.runAsGroup ?? DEFAULT_ID;
  const fsGroup = given?.fsGroup ?? (ownVolumes ? runAsGroup : undefined);
  const pullSecrets = pullSecretsOf(server).map((name) => ({ name }));
  return {
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    securityContext: {
      runAsNonRoot: given?.runAsUser !== 0,
      // containerd refuses a group with no user. With neither, the image's apply, or those that OpenShift assigns.
      ...((given?.runAsUser ?? given?.runAsGroup) !== undefined && { runAsUser: DEFAULT_ID, runAsGroup }),
      seccompProfile: { type: "RuntimeDefault" },
      ...(fsGroup !== undefined && { fsGroup, fsGroupChangePolicy: "OnRootMismatch" }),
      ...given,
    },
    nodeSelector: { "kubernetes.io/os": "linux", ...nodeSelector },
    affinity,
    tolerations,
    priorityClassName,
    imagePullSecrets: pullSecrets.length > 0 ? pullSecrets : undefined,
  };
}
