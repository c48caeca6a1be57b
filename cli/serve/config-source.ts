import { readFile } from "node:fs/promises";
import { z } from "zod";
import type { ServerConfig } from "../../crds/config.ts";
import { type ConfigFile, fromConfigFile } from "../../crds/config-file.ts";
import { revisionOf } from "../../crds/report.ts";
import { causeOf } from "../errors.ts";
import { formatFault } from "../manifests/fault.ts";
import type { ConfigSource } from "./source.ts";

/** The file that the operator writes. It takes the file from a sidecar that must stop serving. */
export function configSource(path: string): ConfigSource {
  let last: ServerConfig | undefined;
  return {
    needsEveryVolume: false,
    async read() {
      try {
        const bytes = await readFile(path);
        return { revision: revisionOf(bytes), load: () => ({ config: (last = parseConfig(path, bytes)) }) };
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "ENOENT")
          throw new Error(`${path} cannot be read: ${causeOf(error)}`);
        if (!last) return undefined;
        const config = { ...last, shares: [], users: [], domain: undefined };
        return {
          revision: "",
          load: () => ({ config, warnings: [`${path} is gone: nothing is served until it is back`] }),
        };
      }
    },
  };
}

const ntHash = z.hex().length(32);
const patterns = z.array(z.string());
const access = z.enum(["ReadOnly", "ReadWrite", "Admin"]);
const share = z.object({
  name: z.string(),
  comment: z.string(),
  volumePath: z.string(),
  subPath: z.string(),
  readOnly: z.boolean(),
  browseable: z.boolean(),
  users: z.array(z.object({ name: z.string(), access, groups: z.array(z.string()).optional() })),
  domainAccess: z
    .array(z.object({ kind: z.enum(["user", "group"]), name: z.string(), access, sid: z.string().optional() }))
    .optional(),
  homeFolders: z.boolean().optional(),
  guest: z.enum(["None", "ReadOnly", "ReadWrite"]),
  encryption: z.enum(["Optional", "Required"]),
  names: z.object({
    caseSensitive: z.boolean(),
    shortNames: z.boolean(),
    mapping: z.enum(["PrivateUse", "Catia", "None"]),
    reserved: z.enum(["Hide", "Show"]),
    hidden: patterns.optional(),
    blocked: patterns.optional(),
  }),
  accessBasedEnumeration: z.boolean(),
  directorySymlinks: z.boolean(),
  fileMode: z.int(),
  directoryMode: z.int(),
  continuousAvailability: z.boolean(),
  clientCaching: z.boolean().default(true),
  recycleBin: z.object({ retentionSeconds: z.int(), maxBytes: z.int().optional(), exclude: patterns }).optional(),
  maxBytes: z.int().optional(),
  timeMachine: z.boolean().optional(),
  previousVersions: z.object({ folder: z.string() }).optional(),
});

/**
 * Unknown fields pass, since a newer operator writes the config of a pod that it has not restarted. A field with a
 * default is one that an older operator does not write.
 */
const configSchema: z.ZodType<ConfigFile> = z.object({
  version: z.literal(1),
  name: z.string(),
  identity: z.string(),
  protocol: z.object({
    smb1: z.boolean(),
    ntlm: z.boolean().default(true),
    ntlmv1: z.boolean(),
    signing: z.enum(["Required", "Optional"]),
    multichannel: z.enum(["Auto", "Always", "Never"]).default("Auto"),
    timeZone: z.string(),
    codePage: z.string(),
  }),
  limits: z.object({
    maxConnections: z.int(),
    maxSessions: z.int(),
    maxOpenFiles: z.int(),
    maxOdirs: z.int(),
    maxLocks: z.int(),
    maxFindEntries: z.int(),
  }),
  log: z.object({ level: z.enum(["trace", "debug", "info", "warn", "error"]), audit: z.boolean() }),
  failover: z.object({ term: z.int().nonnegative(), pod: z.string().optional(), standby: z.boolean() }).optional(),
  users: z.array(z.object({ name: z.string(), ntHash, previousNtHashes: z.array(ntHash).optional() })),
  shares: z.array(share),
  guardedShares: z.array(share).optional(),
  accessBasedShareList: z.boolean().optional(),
  discovery: z.object({ name: z.string() }).optional(),
  domain: z
    .object({
      realm: z.string(),
      kind: z.enum(["Auto", "ActiveDirectory", "MIT"]),
      controllers: z.array(z.string()).optional(),
      keytab: z.base64().optional(),
    })
    .optional(),
});

function parseConfig(path: string, bytes: Buffer): ServerConfig {
  let config: ServerConfig | null;
  try {
    config = JSON.parse(bytes.toString()) as ServerConfig | null;
  } catch {
    // The parser's message quotes the file, which holds NT hashes.
    throw new Error(`${path} is not JSON; to serve YAML manifests, use -f`);
  }
  if (config?.version !== 1)
    throw new Error(`${path} is not a config of version 1, the only one that this server reads`);
  const { data, error } = configSchema.safeParse(config);
  if (data) return fromConfigFile(data);
  throw new Error(formatFault({ file: path, field: error.issues[0]?.path, message: "is missing or invalid" }));
}
