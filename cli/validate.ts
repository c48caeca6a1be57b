import { formatFault, ManifestError } from "./manifests/fault.ts";
import { readManifestFiles } from "./manifests/files.ts";
import { Manifests } from "./manifests/manifests.ts";
import { checkReferences } from "./manifests/references.ts";

/** Prints the warnings, and throws the faults. */
export async function loadValid(paths: string[]): Promise<Manifests> {
  const manifests = new Manifests(await readManifestFiles(paths));
  const { faults, warnings } = checkReferences(manifests);
  for (const warning of warnings) console.error(formatFault({ ...warning, message: `warning: ${warning.message}` }));
  if (faults.length > 0) throw new ManifestError(faults);
  return manifests;
}

export async function validate({ filename }: { filename: string[] }): Promise<void> {
  const { shares, servers } = await loadValid(filename);
  for (const { kind, metadata } of [...servers, ...shares]) console.log(`${kind} ${metadata.name} is valid`);
  if (shares.length + servers.length === 0) console.error("warning: these files hold no SmbShare or SmbServer");
}
