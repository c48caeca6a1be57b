import type { SmbShare } from "../../crds/index.ts";
import type { V1Pod, V1PodSpec, V1PodTemplateSpec, V1Volume } from "../kube/types.ts";
import { DEFAULT_ID } from "./container.ts";
import { digest } from "./digest.ts";
import { NO_PROXY } from "./mesh.ts";
import { claimNameOf, Label, type Role, withoutOurKeys, workloadName } from "./names.ts";
import { accountOf, pullSecretsOf, type Server, serverMetadata } from "./server.ts";

const CLAIM_VOLUME_PREFIX = "claim-";

export interface Mount {
  claimName: string;
  readOnly: boolean;
}

/** One mount for each claim, read-only if all of its mounts are. */
export function mergeMounts(mounts: Mount[]): Mount[] {
  const writable = new Set(mounts.filter(({ readOnly }) => !readOnly).map(({ claimName }) => claimName));
  const claims = [...new Set(mounts.map(({ claimName }) => claimName))].toSorted();
  return claims.map((claimName) => ({ claimName, readOnly: !writable.has(claimName) }));
}

export function mountsFor(shares: SmbShare[]): Mount[] {
  const mounts = shares.map((share) => ({ claimName: claimNameOf(share) ?? "", readOnly: share.spec.readOnly }));
  return mergeMounts(mounts.filter(({ claimName }) => claimName));
}

/** Those of a pod or its template. They are told by name, since another webhook may have given it a claim of its own. */
export function mountsIn({ spec }: V1PodTemplateSpec): Mount[] {
  return (spec?.volumes ?? []).flatMap(({ name, persistentVolumeClaim: claim }) =>
    claim && name.startsWith(CLAIM_VOLUME_PREFIX) ? { claimName: claim.claimName, readOnly: !!claim.readOnly } : [],
  );
}

/** An SmbServer may be given a user's claim at any time, so its own claims get their group from a preparer instead. */
export const ownsVolumes = ({ owner }: Server): boolean =>
  owner.kind === "SmbShare" && owner.spec.storage.claimTemplate !== undefined;

/** A claim's name can be longer than a volume's may be. */
export function claimVolume({ claimName, readOnly }: Mount): V1Volume {
  return {
    name: `${CLAIM_VOLUME_PREFIX}${digest(claimName)}`,
    persistentVolumeClaim: { claimName, readOnly: readOnly || undefined },
  };
}

/**
 * What a server's pod and its stand-ins share. `ownVolumes` hands the pod's volumes to its group, which rewrites the
 * owner of every file: it must never be set for a claim that the user brought.
 */
export function basePodSpec(server: Server, { ownVolumes }: { ownVolumes: boolean }): Omit<V1PodSpec, "containers"> {
  const { nodeSelector, affinity, tolerations, priorityClassName } = server.spec.pod;
  const given = server.spec.pod.securityContext;
  const { user = DEFAULT_ID, group } = server.fit;
  const runAsGroup = given?.runAsGroup ?? DEFAULT_ID;
  const fsGroup =
    given?.fsGroup ?? (ownVolumes && group !== null ? (given?.runAsGroup ?? group ?? DEFAULT_ID) : undefined);
  const pullSecrets = pullSecretsOf(server).map((name) => ({ name }));
  return {
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    securityContext: {
      runAsNonRoot: given?.runAsUser !== 0,
      // containerd refuses a group with no user. With neither, the image's apply, or those that OpenShift assigns.
      ...((given?.runAsUser ?? given?.runAsGroup) !== undefined && { runAsUser: user, runAsGroup }),
      seccompProfile: { type: "RuntimeDefault" },
      ...(fsGroup !== undefined && { fsGroup, fsGroupChangePolicy: "OnRootMismatch" }),
      // The group that a preparer gives the claims of an SmbServer.
      ...(group && fsGroup === undefined && { supplementalGroups: [group] }),
      ...given,
    },
    nodeSelector: { "kubernetes.io/os": "linux", ...nodeSelector },
    affinity,
    tolerations,
    priorityClassName,
    serviceAccountName: accountOf(server),
    imagePullSecrets: pullSecrets.length > 0 ? pullSecrets : undefined,
  };
}

/** A pod's spec cannot change, so other settings or another `purpose` rename it. */
export function standInName({ name, spec, images }: Server, role: Role, purpose: unknown): string {
  return `${workloadName(name)}-${digest([role, purpose, spec.pod, images.image]).slice(0, 10)}`;
}

/** A short-lived pod beside a server. */
export function standInFor(
  server: Server,
  role: Role,
  purpose: unknown,
  spec: V1PodSpec,
  ourLabels: Record<string, string> = {},
): V1Pod {
  const { pod } = server.spec;
  const name = standInName(server, role, purpose);
  const labels = { ...withoutOurKeys(pod.labels), ...NO_PROXY.labels, ...ourLabels, [Label.role]: role };
  const annotations = { ...withoutOurKeys(pod.annotations), ...NO_PROXY.annotations };
  const metadata = { ...serverMetadata(server, name, labels), annotations };
  return { apiVersion: "v1", kind: "Pod", metadata, spec: { ...spec, terminationGracePeriodSeconds: 0 } };
}
