import type { SmbServer, SmbShare } from "../../crds/index.ts";
import type { V1ObjectMeta, V1OwnerReference } from "../kube/types.ts";

export const Label = {
  managedBy: "app.kubernetes.io/managed-by",
  /** Users put it on a pod to ask for a sidecar. On a claim or a Secret, it names the share that it was made for. */
  share: "kubesmb.io/share",
  server: "kubesmb.io/server",
  role: "kubesmb.io/role",
  /** Differs in every injected pod, so that a Service can select one. */
  sidecar: "kubesmb.io/sidecar",
  /** On the pods that hold a server's claims, which have to share a node. */
  claimsOf: "kubesmb.io/claims-of",
} as const;

export const Annotation = {
  /** Users put it on a joined server. Each new value changes the account's password. */
  changePassword: "kubesmb.io/change-password",
  applied: "kubesmb.io/applied",
  podSettings: "kubesmb.io/pod-settings",
  configVersion: "kubesmb.io/config-version",
  /** On a config Secret, the SmbShares that it holds. On a pod, those that it may be serving. */
  shares: "kubesmb.io/shares",
  /** On a config Secret, the SmbShares that its server is ready to take over from another. */
  awaited: "kubesmb.io/awaited",
  /** On a StatefulSet or its trial, where the server departs from our defaults to be admitted. */
  fit: "kubesmb.io/fit",
  /** On a StatefulSet, the trial that is to follow one that was deleted. */
  nextTrial: "kubesmb.io/next-trial",
  /** On a labelled pod, why it would not have been admitted with its sidecar. */
  sidecarRefused: "kubesmb.io/sidecar-refused",
  /** Marks the webhook's own dry runs. */
  rehearsal: "kubesmb.io/rehearsal",
  /** Changes to have Kubernetes look again: at a sidecar that is to lose its config, or a StatefulSet with no pod. */
  reminder: "kubesmb.io/reminder",
  /** On a pod that serves only while it holds the claim on the volume. */
  fenced: "kubesmb.io/fenced",
  /** On a StatefulSet, the image that has turned out to know nothing of failover. */
  tooOld: "kubesmb.io/too-old",
  prepared: "kubesmb.io/prepared",
  restartedAt: "kubectl.kubernetes.io/restartedAt",
} as const;

export type Role = "server" | "sidecar" | "preparer" | "trial";
export type Owner = SmbShare | SmbServer;

export interface OwnerName {
  apiVersion: string;
  kind: string;
  metadata: { name: string; namespace?: string; uid?: string };
}

export const MANAGER = "kubesmb";

export const workloadName = (server: string): string => `${server}-smb`;
export const podName = (server: string): string => `${workloadName(server)}-0`;
export const accountSecretName = (server: string): string => `${workloadName(server)}-domain`;
export const configSecretName = (server: string): string => `${workloadName(server)}-config`;
export const templateClaimName = (share: SmbShare): string => `${share.metadata.name}-data`;

function listed(annotation: string): (object: { metadata?: V1ObjectMeta }) => string[] {
  return ({ metadata }) => metadata?.annotations?.[annotation]?.split(",").filter(Boolean) ?? [];
}

export const sharesOn = listed(Annotation.shares);
export const awaitedOn = listed(Annotation.awaited);

export const shareList = (names: Iterable<string>): string => [...new Set(names)].toSorted().join(",");

export function claimNameOf(share: SmbShare): string | undefined {
  return share.spec.storage.claimTemplate ? templateClaimName(share) : share.spec.storage.claimName;
}

/** Without `blockOwnerDeletion`, which would need rights over finalizers. Empty for an owner read from a file. */
export function ownedBy({ apiVersion, kind, metadata: { name, uid } }: OwnerName): V1OwnerReference[] | undefined {
  return uid ? [{ apiVersion, kind, name, uid, controller: true }] : undefined;
}

export function metadataFor(owner: OwnerName, name: string, labels: Record<string, string>): V1ObjectMeta {
  return {
    name,
    namespace: owner.metadata.namespace,
    labels: { ...labels, [Label.managedBy]: MANAGER },
    ownerReferences: ownedBy(owner),
  };
}

/** A share's author must not steer the operator, or draw another server's traffic, through labels or annotations. */
export function withoutOurKeys(map: Record<string, string> = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(map).filter(([key]) => !key.startsWith("kubesmb.io/")));
}
