import { randomBytes } from "node:crypto";
import { type Problem, resolveServer, revisionOf, type SmbShare, toConfigFile } from "../../crds/index.ts";
import { mountPath } from "../build/container.ts";
import { digest } from "../build/digest.ts";
import { claimNameOf } from "../build/names.ts";
import { configSecretFor, decode } from "../build/secrets.ts";
import type { Server } from "../build/server.ts";
import type { V1Secret } from "../kube/types.ts";
import { type Fault, isFault } from "../status/fault.ts";
import type { Context } from "./context.ts";
import { ensure } from "./owned.ts";
import { passwordsOf, remember } from "./secrets.ts";

export interface WrittenConfig {
  /** What the server reports once it has loaded this config. */
  revision: string;
  /** The Secret's `resourceVersion`. */
  version: string;
  /** For each share in the config, a digest of all that bears on it. */
  shares: Map<string, string>;
  problems: Map<string, Problem[]>;
}

export interface ConfigInput {
  live: V1Secret | undefined;
  /** The key that the serving pod reads; undefined while there is no sidecar to give it to. */
  key: string | undefined;
  /** The shares that may be served. The others keep their claim to their names. */
  servable: SmbShare[];
}

export async function writeConfig(
  context: Context,
  server: Server,
  input: ConfigInput,
): Promise<WrittenConfig | Fault> {
  const { live, key, servable } = input;
  const { config, served, problems } = resolveServer({
    name: server.name,
    // Not the uid, which a restore from backup changes.
    identity: `${server.namespace}/${server.name}`,
    spec: server.spec,
    shares: server.shares,
    secret: await passwordsOf(context, server.shares),
    volumePath: (share) =>
      servable.includes(share) ? mountPath(server.podVolume ?? claimNameOf(share) ?? "") : undefined,
  });
  // The revision is public. Without a salt, it would let anyone test guesses at a password.
  const salt = (live && decode(live).salt?.toString()) || randomBytes(16).toString("hex");
  const text = JSON.stringify({ ...toConfigFile(config), salt });
  const desired = configSecretFor(server, { salt, ...(key && { [key]: text }) }, served);
  const secret = await ensure(context, context.caches.secrets, desired, live);
  if (isFault(secret)) return secret;
  remember(context, secret);

  const partOf = (index: number): string => {
    const share = config.shares[index];
    const users = config.users.filter((user) => share?.users.some(({ name }) => name === user.name));
    return digest({ ...config, users, shares: [share] });
  };
  return {
    revision: revisionOf(text),
    version: secret.metadata?.resourceVersion ?? "",
    shares: new Map(served.map((share, index) => [share.metadata.name, partOf(index)])),
    problems,
  };
}
