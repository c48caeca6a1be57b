import { type SmbServerSpec, type SmbShare, serverSpecSchema } from "../../crds/index.ts";
import type { V1ObjectMeta } from "../kube/types.ts";
import type { Fit } from "./fit.ts";
import { Label, metadataFor, type Owner, type OwnerName } from "./names.ts";

/** What the operator was installed with. */
export interface ImageSettings {
  image: string;
  imagePullPolicy?: string;
  imagePullSecrets: string[];
  /** Ignore `pod.image`. */
  forbidCustomImages: boolean;
  /** Ignore any other `pod.serviceAccountName`. Undefined allows all. */
  allowedServiceAccounts?: string[];
}

/** Enough to name a server's objects. */
export interface ServerName {
  owner: OwnerName;
  name: string;
  namespace: string;
}

/** One server process: that of an SmbServer, or of a share that has its own. */
export interface Server extends ServerName {
  owner: Owner;
  spec: SmbServerSpec;
  shares: SmbShare[];
  /** Set in sidecar mode. */
  podVolume: string | undefined;
  images: ImageSettings;
  fit: Fit;
  /** Whether its image cannot take part in the failover that was asked for. */
  tooOld?: boolean;
  /** Whether its StatefulSet makes a pod without waiting for the others. That cannot change once it exists. */
  parallel?: boolean;
}

const DEFAULT_SPEC = serverSpecSchema.parse({});

export function serverOf(owner: Owner, shares: SmbShare[], images: ImageSettings): Server {
  const { name, namespace = "default" } = owner.metadata;
  const common = { owner, name, namespace, images, fit: {} };
  return owner.kind === "SmbServer"
    ? { ...common, spec: owner.spec, shares, podVolume: undefined }
    : { ...common, spec: owner.spec.server ?? DEFAULT_SPEC, shares: [owner], podVolume: owner.spec.storage.podVolume };
}

export function serverMetadata(server: ServerName, name: string, labels?: Record<string, string>): V1ObjectMeta {
  return metadataFor(server.owner, name, { ...labels, [Label.server]: server.name });
}

export function imageOf({ spec, images }: Server): string {
  return images.forbidCustomImages ? images.image : (spec.pod.image ?? images.image);
}

export function accountOf({ spec, images }: Server): string | undefined {
  const { serviceAccountName: asked = "default" } = spec.pod;
  const isAllowed = asked === "default" || (images.allowedServiceAccounts?.includes(asked) ?? true);
  return isAllowed ? spec.pod.serviceAccountName : undefined;
}

export function pullSecretsOf({ spec, images }: Server): string[] {
  return [...new Set([...images.imagePullSecrets, ...(spec.pod.imagePullSecrets ?? []).map(({ name }) => name)])];
}

/** Where a user sets this server's pod, for messages. */
export const podFieldsOf = ({ owner }: Server): string => (owner.kind === "SmbServer" ? "spec.pod" : "spec.server.pod");
