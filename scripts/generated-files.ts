import { stringify } from "yaml";
import { definitions } from "../crds/definitions.ts";

const NOTICE = "Generated from the schemas in crds/ by `npm run generate`. Do not edit.";

/** The content of each generated file, by its path from the project's root. */
export function generatedFiles(): Map<string, string> {
  const files = new Map<string, string>();
  for (const { plural, manifest } of definitions) {
    const text = `# ${NOTICE}\n${stringify(manifest, { version: "1.1", lineWidth: 0, aliasDuplicateObjects: false })}`;
    files.set(`crds/${plural}.yaml`, text);
    // A chart can read only its own folder.
    files.set(`charts/kubesmb/generated/${plural}.yaml`, text);
  }
  return files;
}
