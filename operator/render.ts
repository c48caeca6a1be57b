import { hasGeneratedUser, type SmbServer, type SmbShare } from "../crds/index.ts";
import { budgetFor } from "./build/budget.ts";
import { claimFor } from "./build/claim.ts";
import { CONFIG_FILE } from "./build/container.ts";
import { mountsFor } from "./build/pod.ts";
import { configSecretFor, credentialsSecretFor } from "./build/secrets.ts";
import { type Server, serverOf } from "./build/server.ts";
import { serviceFor } from "./build/service.ts";
import { sidecarBackend } from "./build/sidecar.ts";
import { serverSelector, statefulSetFor } from "./build/stateful-set.ts";

export interface RenderInput {
  shares: SmbShare[];
  servers: SmbServer[];
  image: string;
}

/** The objects that the operator would create. Secrets have their keys and no values, so the output is safe to show. */
export function renderObjects({ shares, servers, image }: RenderInput): object[] {
  const images = { image, imagePullSecrets: [], forbidCustomImages: false };
  const membersOf = ({ metadata }: SmbServer): SmbShare[] =>
    shares.filter((it) => it.spec.serverRef?.name === metadata.name && it.metadata.namespace === metadata.namespace);
  const objects = [
    ...shares.flatMap(shareObjects),
    ...shares.filter((share) => !share.spec.serverRef).flatMap((share) => serverObjects(serverOf(share, [], images))),
    ...servers.flatMap((server) => serverObjects(serverOf(server, membersOf(server), images))),
  ];
  // As on the wire: without the fields that are undefined, and without shared references.
  return JSON.parse(JSON.stringify(objects)) as object[];
}

function shareObjects(share: SmbShare): object[] {
  return [
    ...(hasGeneratedUser(share) ? [credentialsSecretFor(share, { username: "", password: "" })] : []),
    ...(share.spec.storage.claimTemplate ? [claimFor(share)] : []),
  ];
}

function serverObjects(server: Server): object[] {
  if (server.podVolume) return [configSecretFor(server, {}), serviceFor(server, sidecarBackend(undefined))];
  return [
    configSecretFor(server, { [CONFIG_FILE]: "" }),
    serviceFor(server, { selector: serverSelector(server) }),
    statefulSetFor(server, mountsFor(server.shares)),
    ...[budgetFor(server) ?? []].flat(),
  ];
}
