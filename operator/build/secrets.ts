import { credentialsSecretName, type SmbShare } from "../../crds/index.ts";
import type { V1Secret } from "../kube/types.ts";
import { accountSecretName, Annotation, configSecretName, Label, metadataFor, shareList } from "./names.ts";
import { type Server, type ServerName, serverMetadata } from "./server.ts";

export const CONFIG_SECRET_TYPE = "kubesmb.io/config";
export const ACCOUNT_SECRET_TYPE = "kubesmb.io/domain-account";

export function encode(values: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(values).map(([key, text]) => [key, Buffer.from(text).toString("base64")]));
}

export function decode({ data = {} }: V1Secret): Record<string, Buffer> {
  return Object.fromEntries(Object.entries(data).map(([key, text]) => [key, Buffer.from(text, "base64")]));
}

export function configSecretFor(
  server: ServerName & Pick<Server, "shares">,
  files: Record<string, string>,
  served = server.shares,
  awaited: string[] = [],
): V1Secret {
  const annotations = {
    [Annotation.shares]: shareList(served.map((share) => share.metadata.name)),
    ...(awaited.length > 0 && { [Annotation.awaited]: shareList(awaited) }),
  };
  const metadata = { ...serverMetadata(server, configSecretName(server.name)), annotations };
  return { apiVersion: "v1", kind: "Secret", metadata, type: CONFIG_SECRET_TYPE, data: encode(files) };
}

/** It has no owner: the account outlives the server, and only this password leads back into it. */
export function accountSecretFor(server: ServerName, accounts: Record<string, string>): V1Secret {
  const metadata = { ...serverMetadata(server, accountSecretName(server.name)), ownerReferences: undefined };
  return { apiVersion: "v1", kind: "Secret", metadata, type: ACCOUNT_SECRET_TYPE, data: encode(accounts) };
}

export function credentialsSecretFor(share: SmbShare, credentials: Record<string, string>): V1Secret {
  const metadata = metadataFor(share, credentialsSecretName(share), { [Label.share]: share.metadata.name });
  return { apiVersion: "v1", kind: "Secret", metadata, type: "Opaque", data: encode(credentials) };
}
