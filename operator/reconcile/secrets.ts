import {
  credentialsSecretName,
  generateCredentials,
  hasGeneratedUser,
  type SecretLookup,
  type SmbShare,
} from "../../crds/index.ts";
import { ACCOUNT_SECRET_TYPE, CONFIG_SECRET_TYPE, credentialsSecretFor, decode } from "../build/secrets.ts";
import { nameOf, resources } from "../kube/resources.ts";
import type { V1Secret } from "../kube/types.ts";
import { type Fault, isFault } from "../status/fault.ts";
import type { Context } from "./context.ts";
import { conflictWith, unlessRefused } from "./owned.ts";

/** Types that hold no password. A config that took its password from itself would also change for ever. */
const NO_PASSWORDS = [CONFIG_SECRET_TYPE, ACCOUNT_SECRET_TYPE, "kubernetes.io/service-account-token"];

/** Fetches a Secret unless the watch shows that the remembered one is current. */
export async function readSecret(
  { caches, client, namespace, memory }: Context,
  name: string,
): Promise<V1Secret | undefined> {
  const version = caches.secrets.get(namespace, name)?.metadata?.resourceVersion;
  const known = memory.secrets.get(name);
  if (version && known?.metadata?.resourceVersion === version) return known;
  const secret = version ? await client.get(resources.secrets, { namespace, name }) : undefined;
  if (secret) remember({ memory }, secret);
  else memory.secrets.delete(name);
  return secret;
}

export function remember({ memory }: Pick<Context, "memory">, secret: V1Secret): void {
  memory.secrets.set(nameOf(secret), { ...secret, metadata: { ...secret.metadata, managedFields: undefined } });
}

/** Generates the user of a share that lists none. The Secret is written once: editing it changes the password. */
export async function ensureCredentials(context: Context, share: SmbShare): Promise<Fault | undefined> {
  if (!hasGeneratedUser(share)) return undefined;
  const live = await readSecret(context, credentialsSecretName(share));
  if (live) return conflictWith(context, live, credentialsSecretFor(share, {}));
  const desired = credentialsSecretFor(share, generateCredentials(share));
  const created = await unlessRefused(context, desired, context.client.create(resources.secrets, desired));
  if (isFault(created)) return created;
  context.caches.secrets.wrote(created, undefined);
  remember(context, created);
  return undefined;
}

/** Reads Secrets that a spec names. */
export async function secretsNamed(context: Context, names: string[]): Promise<SecretLookup> {
  const found = new Map<string, Record<string, Buffer>>();
  for (const name of new Set(names)) {
    const secret = await readSecret(context, name);
    if (secret) found.set(name, NO_PASSWORDS.includes(secret.type ?? "") ? {} : decode(secret));
  }
  return (name) => found.get(name);
}

export function forgetSecretsBut({ memory }: Context, needed: string[]): void {
  const kept = new Set(needed);
  for (const name of memory.secrets.keys()) if (!kept.has(name)) memory.secrets.delete(name);
}
