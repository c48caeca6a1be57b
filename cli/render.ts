import { stringify } from "yaml";
import { renderObjects } from "../operator/render.ts";
import { ManifestError } from "./manifests/fault.ts";
import { missingServer } from "./manifests/references.ts";
import { loadValid } from "./validate.ts";

export async function render({ filename, image }: { filename: string[]; image: string }): Promise<void> {
  const manifests = await loadValid(filename);
  const { shares, servers } = manifests;
  const orphans = shares.flatMap((share) => missingServer(manifests, share));
  if (orphans.length > 0)
    throw new ManifestError(orphans.map((it) => ({ ...it, message: "add its file with -f to render it" })));
  // A share and its server are in one namespace, even if only one of them says which.
  for (const share of shares) {
    const server = manifests.serverOf(share);
    if (server) server.metadata.namespace ??= share.metadata.namespace;
  }
  for (const share of shares) share.metadata.namespace ??= manifests.serverOf(share)?.metadata.namespace;
  const options = { version: "1.1", lineWidth: 0, aliasDuplicateObjects: false } as const;
  const documents = renderObjects({ shares, servers, image }).map((object) => stringify(object, options));
  process.stdout.write(documents.join("---\n"));
}
