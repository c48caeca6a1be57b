import { randomBytes } from "node:crypto";
import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import {
  credentialsSecretName,
  generateCredentials,
  hasGeneratedUser,
  type ResolveInput,
  resolveServer,
  revisionOf,
  type SmbServerSpec,
  type SmbShare,
  shareNameOf,
  warningsOf,
} from "../../crds/index.ts";
import { type Fault, type FieldPath, formatFault, ManifestError } from "../manifests/fault.ts";
import { readManifestFiles } from "../manifests/files.ts";
import { inSameNamespace, Manifests } from "../manifests/manifests.ts";
import { decomposedAccents, missingServer } from "../manifests/references.ts";
import type { ConfigSource, Loaded, NewLogin, Snapshot } from "./source.ts";

/**
 * Every share in some manifests, on one address. Any problem stops the start. Later, as on a cluster, one broken share
 * does not hold up a change to the others, such as a user's removal.
 */
export class ManifestSource implements ConfigSource {
  readonly needsEveryVolume = true;
  readonly #paths: string[];
  readonly #volumes: Map<string, string>;
  readonly #server: Pick<ResolveInput, "name" | "identity">;
  /** The revision is public, and the files hold passwords. */
  readonly #salt = randomBytes(16);
  /** Stand-ins for the Secrets that the operator would generate. They last as long as the process. */
  readonly #generated = new Map<string, Record<string, Buffer>>();
  #started = false;

  constructor(paths: string[], volumes: Map<string, string>, server: Pick<ResolveInput, "name" | "identity">) {
    this.#paths = paths;
    this.#volumes = volumes;
    this.#server = server;
  }

  async read(): Promise<Snapshot> {
    const files = await readManifestFiles(this.#paths);
    const revision = revisionOf(this.#salt, ...files.flatMap(({ name, bytes }) => [name, bytes]));
    return { revision, load: () => this.#load(new Manifests(files)) };
  }

  #load(manifests: Manifests): Loaded {
    const { shares } = manifests;
    if (shares.length === 0 && !this.#started) throw new Error(`there is no SmbShare in ${this.#paths.join(", ")}`);
    const home = shares.find(({ metadata }) => metadata.namespace) ?? (shares[0] as SmbShare);
    const stranger = shares.find((share) => !inSameNamespace(share, home));
    if (stranger) {
      const message = `differs from that of SmbShare "${home.metadata.name}": run one server for each namespace`;
      throw new ManifestError([manifests.fault(stranger, ["metadata", "namespace"], message)]);
    }

    const { spec, warnings, faultIn } = serverSpecOf(manifests);
    warnings.push(...shares.flatMap((share) => decomposedAccents(manifests, share)));
    const newLogins = shares.flatMap((share) => this.#generateLogin(manifests, share));
    const faults: Fault[] = [];
    const { config, problems, domainProblem } = resolveServer({
      ...this.#server,
      spec,
      shares,
      secret: (name) => manifests.secretFor(home, name) ?? this.#generated.get(name),
      volumePath: (share) => {
        const [field, claim] = volumeOf(share, this.#volumes);
        const folder = this.#volumes.get(claim);
        const missing = missingServer(manifests, share);
        if (!folder)
          missing.push(manifests.fault(share, ["spec", "storage", field], `has no folder: add --volume ${claim}=DIR`));
        faults.push(...missing);
        return folder && missing.length === 0 ? resolve(folder) : undefined;
      },
    });
    for (const share of shares) {
      for (const { field, message } of problems.get(share.metadata.name) ?? [])
        faults.push(manifests.fault(share, field, message));
      for (const { field, message } of warningsOf(share, shares, spec))
        warnings.push(manifests.fault(share, field, message));
    }
    if (domainProblem) faults.push(...faultIn(domainProblem.field, domainProblem.message));
    if (spec?.domain?.join)
      faults.push(...faultIn(["domain", "join"], "takes the operator: here, use keytabSecretRef"));
    if (faults.length > 0 && !this.#started) throw new ManifestError(faults);
    this.#started = true;
    return { config, warnings: [...faults, ...warnings].map(formatFault), newLogins };
  }

  #generateLogin(manifests: Manifests, share: SmbShare): NewLogin[] {
    const name = credentialsSecretName(share);
    if (!hasGeneratedUser(share) || manifests.secretFor(share, name) || this.#generated.has(name)) return [];
    const { username, password } = generateCredentials(share);
    this.#generated.set(name, { username: Buffer.from(username), password: Buffer.from(password) });
    return [{ share: shareNameOf(share), username, password }];
  }
}

/** The storage field that is set, and the name that `--volume` knows it by. */
function volumeOf(
  { metadata, spec: { storage } }: SmbShare,
  volumes: Map<string, string>,
): [field: string, name: string] {
  if (storage.claimName) return ["claimName", storage.claimName];
  if (storage.podVolume) return ["podVolume", storage.podVolume];
  return ["claimTemplate", volumes.has(metadata.name) ? metadata.name : `${metadata.name}-data`];
}

const SERVER_WIDE = ["protocol", "domain", "limits", "log", "accessBasedShareList", "discovery"] as const;

interface StatedSpec {
  spec: SmbServerSpec | undefined;
  warnings: Fault[];
  faultIn: (field: FieldPath, message: string) => Fault[];
}

/** A cluster would run a server for each spec. Here there is one, so the specs have to agree. */
function serverSpecOf(manifests: Manifests): StatedSpec {
  const stated = [
    ...manifests.servers.map((owner) => ({ owner, spec: owner.spec, field: ["spec"] })),
    ...manifests.shares.flatMap((owner) =>
      owner.spec.server ? [{ owner, spec: owner.spec.server, field: ["spec", "server"] }] : [],
    ),
  ];
  const inUse = stated.filter(
    ({ owner }) => owner.kind === "SmbShare" || manifests.shares.some((it) => manifests.serverOf(it) === owner),
  );
  const [first, ...others] = inUse.length > 0 ? inUse : stated;
  if (!first) return { spec: undefined, warnings: [], faultIn: () => [] };

  const origin = `${first.owner.kind} "${first.owner.metadata.name}"`;
  for (const { owner, spec, field } of others) {
    const differing = SERVER_WIDE.filter((setting) => !isDeepStrictEqual(spec[setting], first.spec[setting]));
    if (differing.length === 0) continue;
    const message = `differs from ${origin} in ${differing.join(", ")}: make them agree, or run one server for each`;
    throw new ManifestError([manifests.fault(owner, field, message)]);
  }
  const warnings = manifests.shares
    .filter(({ spec }) => !spec.server && !spec.serverRef)
    .map((share) => manifests.fault(share, ["spec"], `names no server, and is served with the settings of ${origin}`));
  const faultIn: StatedSpec["faultIn"] = (field, message) => [
    manifests.fault(first.owner, [...first.field, ...field], message),
  ];
  return { spec: first.spec, warnings, faultIn };
}
