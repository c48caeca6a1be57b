import { randomBytes } from "node:crypto";
import { z } from "zod";
import {
  type FailoverConfig,
  type Problem,
  resolveServer,
  revisionOf,
  secretNamesOf,
  type SmbServerSpec,
  type SmbShare,
  toConfigFile,
} from "../../crds/index.ts";
import { mountPath } from "../build/container.ts";
import { digest } from "../build/digest.ts";
import { claimNameOf } from "../build/names.ts";
import { configSecretFor } from "../build/secrets.ts";
import type { Server, ServerName } from "../build/server.ts";
import { hasCopies } from "../failover/plan.ts";
import type { V1Secret } from "../kube/types.ts";
import { type Fault, isFault } from "../status/fault.ts";
import type { Context } from "./context.ts";
import { addSids, keytabSchema, sidsSchema, type WrittenDomain } from "./domain.ts";
import { loadAccount } from "./join.ts";
import { ensure } from "./owned.ts";
import { remember, secretsNamed } from "./secrets.ts";

export interface WrittenConfig {
  /** What the server reports once it has loaded this config. */
  revision: string;
  /** The Secret's `resourceVersion`. */
  version: string;
  /** For each share in the config, a digest of all that bears on it. */
  shares: Map<string, string>;
  problems: Map<string, Problem[]>;
  /** The shares of which a user also has a previous password. */
  withPreviousPassword?: Set<string>;
  /** Whether every share is made read-only, since several pods serve it. */
  readOnly: boolean;
  domain?: WrittenDomain;
}

/** Where a share's files are: the pod's volume or claim, and a folder in it. */
export interface Place {
  volume: string;
  subPath: string | undefined;
}

export interface ConfigInput {
  live: V1Secret | undefined;
  /** The key that the serving pod reads; undefined while there is no sidecar to give it to. */
  key: string | undefined;
  /** The shares that may be served. The others keep their claim to their names. */
  places: Map<SmbShare, Place>;
  /** The shares that this server is ready to take over from another. */
  awaited?: string[];
  failover?: FailoverConfig;
}

/** The Secret's key `places`, which no pod reads: by SmbShare, its place in the config. */
const placesSchema = z.object({
  version: z.literal(1),
  shares: z.record(z.string(), z.object({ volume: z.string(), subPath: z.string().optional() })),
});
/** The keys of a config file that do not come from the server's spec. */
const NO_SETTINGS = new Set(["version", "name", "identity", "users", "shares", "guardedShares", "failover", "salt"]);
const settingsSchema = z
  .looseObject({})
  .transform((file) => Object.fromEntries(Object.entries(file).filter(([key]) => !NO_SETTINGS.has(key))));

/** By a Secret as it was read, and by key: the file in it. Each reconcile asks for several parts of each. */
const parsed = new WeakMap<V1Secret, Record<string, unknown>>();

function read<T>(schema: z.ZodType<T>, live: V1Secret | undefined, key = ""): T | undefined {
  if (!live?.data?.[key]) return undefined;
  const known = parsed.get(live) ?? {};
  parsed.set(live, known);
  try {
    return schema.parse((known[key] ??= JSON.parse(Buffer.from(live.data[key], "base64").toString())));
  } catch {
    return undefined;
  }
}

export const configKeyIn = (live: V1Secret | undefined): string | undefined =>
  Object.keys(live?.data ?? {}).find((key) => key.endsWith(".json"));

const failoverSchema = z.object({
  failover: z.object({ term: z.int(), pod: z.string().optional(), standby: z.boolean() }).optional(),
});

export const failoverIn = (live: V1Secret | undefined): FailoverConfig | undefined =>
  live && read(failoverSchema, live, configKeyIn(live))?.failover;

export function placesIn(live: V1Secret | undefined): Map<string, Place> {
  const shares = (live && read(placesSchema, live, "places"))?.shares ?? {};
  return new Map(Object.entries(shares).map(([name, { volume, subPath }]) => [name, { volume, subPath }]));
}

export function placeOf(share: SmbShare): Place {
  return { volume: share.spec.storage.podVolume ?? claimNameOf(share) ?? "", subPath: share.spec.storage.subPath };
}

/** A server without a spec keeps the settings that its config has. */
export async function writeConfig(
  context: Context,
  server: ServerName & Pick<Server, "shares"> & { spec?: SmbServerSpec },
  { live, key, places, awaited = [], failover }: ConfigInput,
): Promise<WrittenConfig | Fault> {
  const placed = new Map(server.shares.map((share) => [share.metadata.name, places.get(share)]));
  const placeFor = (share: SmbShare): Place | undefined => placed.get(share.metadata.name);
  const readOnly = (server.spec?.replicas ?? 1) > 1 || hasCopies(context, server.name);
  const member = await loadAccount(context, server, server.spec?.domain);
  const keytab = server.spec?.domain?.keytabSecretRef?.name ?? [];
  const { served, problems, domainProblem, ...resolved } = resolveServer({
    name: server.name,
    // Not the uid, which a restore from backup changes.
    identity: `${server.namespace}/${server.name}`,
    spec: server.spec,
    shares: server.shares.map((share) => {
      const storage = { ...share.spec.storage, subPath: placeFor(share)?.subPath };
      return { ...share, spec: { ...share.spec, storage, readOnly: readOnly || share.spec.readOnly } };
    }),
    secret: await secretsNamed(context, server.shares.flatMap(secretNamesOf).concat(keytab)),
    // While the account cannot be read or stored, its users log in with the keys that the server has.
    joinedKeytab: isFault(member) ? read(keytabSchema(server.spec?.domain?.realm), live, key) : member?.keytab,
    volumePath: (share) => {
      const place = placeFor(share);
      return place && mountPath(place.volume);
    },
  });
  const config = Object.assign(resolved.config, server.spec ? undefined : read(settingsSchema, live, key));
  if (config.domain) addSids(config, context.memory.sids ?? read(sidsSchema, live, key));
  // The revision is public. Without a salt, it would let anyone test guesses at a password.
  const salt = Buffer.from(live?.data?.salt ?? "", "base64").toString() || randomBytes(16).toString("hex");
  const text = JSON.stringify({ ...toConfigFile(config), failover, salt });
  const shares = Object.fromEntries(served.map((share) => [share.metadata.name, placeFor(share)]));
  const files = { salt, places: JSON.stringify({ version: 1, shares }), ...(key && { [key]: text }) };
  const welcome = awaited.filter((name) => !problems.get(name)?.some(({ reason }) => reason.endsWith("Conflict")));
  const secret = await ensure(context, context.caches.secrets, configSecretFor(server, files, served, welcome), live);
  if (isFault(secret)) return secret;
  remember(context, secret);

  const usersByName = new Map(config.users.map((user) => [user.name, user]));
  const usersOf = (index: number) => config.shares[index]?.users.map(({ name }) => usersByName.get(name)) ?? [];
  const partOf = (index: number): string =>
    digest({ ...config, users: usersOf(index), shares: [config.shares[index]] });
  const withPrevious = served.filter((_, index) => usersOf(index).some((user) => user?.previousNtHashes));
  return {
    revision: revisionOf(text),
    version: secret.metadata?.resourceVersion ?? "",
    shares: new Map(served.map((share, index) => [share.metadata.name, partOf(index)])),
    problems,
    withPreviousPassword: new Set(withPrevious.map((share) => share.metadata.name)),
    readOnly,
    domain: config.domain && {
      realm: config.domain.realm,
      rules: new Map(served.map((share, index) => [share.metadata.name, config.shares[index]?.domainAccess ?? []])),
      keytabFault: domainProblem,
      member,
    },
  };
}
