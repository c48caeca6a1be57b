import { readFile } from "node:fs/promises";
import type { ServerConfig } from "../../crds/config.ts";
import { causeOf } from "../errors.ts";
import { type ConfigSource, revisionOf } from "./source.ts";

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
        const config = { ...last, shares: [], users: [] };
        return {
          revision: "",
          load: () => ({ config, warnings: [`${path} is gone: nothing is served until it is back`] }),
        };
      }
    },
  };
}

/** A `typeof`, a pattern, or a list or object of these. Not zod, which a server pod would load for this alone. */
type Shape<T> = T extends (infer Item)[]
  ? [Shape<Item>]
  : T extends object
    ? { [Key in keyof T]: Shape<T[Key]> }
    : "string" | "number" | "boolean" | RegExp;

const SHAPE: Shape<ServerConfig> = {
  version: "number",
  name: "string",
  identity: "string",
  protocol: {
    smb1: "boolean",
    ntlmv1: "boolean",
    signing: /^(Required|Optional)$/,
    timeZone: "string",
    codePage: "string",
  },
  limits: {
    maxConnections: "number",
    maxSessions: "number",
    maxOpenFiles: "number",
    maxOdirs: "number",
    maxLocks: "number",
    maxFindEntries: "number",
  },
  log: { level: /^(trace|debug|info|warn|error)$/, audit: "boolean" },
  users: [{ name: "string", ntHash: /^[0-9a-f]{32}$/i }],
  shares: [
    {
      name: "string",
      comment: "string",
      volumePath: "string",
      subPath: "string",
      readOnly: "boolean",
      browseable: "boolean",
      users: [{ name: "string", access: /^(ReadOnly|ReadWrite|Admin)$/ }],
      guest: /^(None|ReadOnly|ReadWrite)$/,
      encryption: /^(Optional|Required)$/,
      names: {
        caseSensitive: "boolean",
        shortNames: "boolean",
        mapping: /^(PrivateUse|Catia|None)$/,
        reserved: /^(Hide|Show)$/,
      },
      accessBasedEnumeration: "boolean",
      directorySymlinks: "boolean",
      fileMode: "number",
      directoryMode: "number",
      continuousAvailability: "boolean",
    },
  ],
};

/** Fields that the shape lacks pass, since a newer operator writes the config of a pod that it has not restarted. */
function misfits(value: unknown, shape: unknown, path: string): string[] {
  if (typeof shape === "string") return typeof value === shape ? [] : [path];
  if (shape instanceof RegExp) return typeof value === "string" && shape.test(value) ? [] : [path];
  if (Array.isArray(shape)) {
    return Array.isArray(value) ? value.flatMap((item, index) => misfits(item, shape[0], `${path}[${index}]`)) : [path];
  }
  if (typeof value !== "object" || value === null) return [path];
  return Object.entries(shape as object).flatMap(([key, inner]) =>
    misfits(Reflect.get(value, key), inner, `${path}.${key}`),
  );
}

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
  const [misfit] = misfits(config, SHAPE, "");
  if (misfit) throw new Error(`${path}: ${misfit.slice(1)} is missing or invalid`);
  return config;
}
