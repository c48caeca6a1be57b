import { z } from "zod";
import { GROUP, type SmbServer, type SmbShare, smbServerSchema, smbShareSchema } from "../../crds/index.ts";
import { parseDocuments, type Source } from "./documents.ts";
import { check } from "./explain.ts";
import { type Fault, type FieldPath, formatFault, ManifestError } from "./fault.ts";
import type { ManifestFile } from "./files.ts";
import { type Secret, secretSchema } from "./secret.ts";

type Resource = SmbShare | SmbServer | Secret;

const NOT_AN_OBJECT = "is not a Kubernetes object, with apiVersion and kind";
const typeSchema = z.object(
  { apiVersion: z.string(), kind: z.string(), items: z.unknown().optional() },
  { error: NOT_AN_OBJECT },
);

/** By kind in lower case, so that a miscased kind is a fault, and not some other kind to pass over. */
const SCHEMAS = new Map<string, z.ZodType<Resource>>([
  ["smbshare", smbShareSchema],
  ["smbserver", smbServerSchema],
  ["secret", secretSchema],
]);

/** An absent namespace is the one that the files are applied to, which may be any. */
export function inSameNamespace({ metadata: a }: Resource, { metadata: b }: Resource): boolean {
  return !a.namespace || !b.namespace || a.namespace === b.namespace;
}

/** The resources of ours in some files. Other kinds are passed over. */
export class Manifests {
  readonly shares: SmbShare[] = [];
  readonly servers: SmbServer[] = [];
  readonly secrets: Secret[] = [];
  readonly #sources = new Map<Resource, Source>();

  /** Throws a ManifestError with every fault that one object shows by itself. */
  constructor(files: ManifestFile[]) {
    const faults: Fault[] = [];
    let objects = 0;
    for (const file of files) {
      const parsed = parseDocuments(file);
      faults.push(...parsed.faults);
      objects += parsed.sources.length;
      for (const source of parsed.sources) this.#add(source, faults);
    }
    if (faults.length > 0) throw new ManifestError(faults);
    if (objects === 0)
      throw new Error(`there is no manifest in ${files.map(({ name }) => name).join(", ") || "that folder"}`);
  }

  fault(resource: Resource, field: FieldPath, message: string): Fault {
    return (this.#sources.get(resource) as Source).fault(field, message);
  }

  serverOf(share: SmbShare): SmbServer | undefined {
    return named(this.servers, share.spec.serverRef?.name, share);
  }

  secretFor(owner: SmbShare | SmbServer, name: string): Secret["data"] | undefined {
    return named(this.secrets, name, owner)?.data;
  }

  #add(source: Source, faults: Fault[]): void {
    const type = check(typeSchema, source, faults);
    if (!type) return;
    const schema = SCHEMAS.get(type.kind.toLowerCase());
    if (!schema) {
      if (type.apiVersion.split("/")[0] === GROUP) faults.push(source.fault(["kind"], "must be SmbShare or SmbServer"));
      else if (type.apiVersion === "v1" && type.items)
        faults.push(source.fault(["kind"], "must be List, with a list of items"));
      return;
    }
    if (schema === secretSchema && type.apiVersion.includes("/")) return;
    const resource = check(schema, source, faults);
    if (!resource) return;
    const peers: Resource[] = { SmbShare: this.shares, SmbServer: this.servers, Secret: this.secrets }[resource.kind];
    const twin = named(peers, resource.metadata.name, resource);
    if (twin) {
      const place = formatFault(this.fault(twin, [], "")).replace(/: .*/, "");
      faults.push(source.fault(["metadata", "name"], `this ${resource.kind} is also defined at ${place}: remove one`));
    }
    peers.push(resource);
    this.#sources.set(resource, source);
  }
}

function named<T extends Resource>(resources: T[], name: string | undefined, from: Resource): T | undefined {
  return resources.find((it) => it.metadata.name === name && inSameNamespace(it, from));
}
