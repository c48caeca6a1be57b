import { readFileSync } from "node:fs";
import { stringify } from "yaml";
import { definitions } from "../crds/definitions.ts";
import { monitoringFiles } from "../monitoring/files.ts";
import { apiReference } from "./api-reference.ts";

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
  files.set("docs/api.md", `<!-- ${NOTICE} -->\n\n${apiReference()}`);
  return new Map([...files, ...Object.entries(monitoringFiles()), ...versionedFiles()]);
}

/** Files that are written by hand, but for the package's version in them. */
function versionedFiles(): [string, string][] {
  const { version } = JSON.parse(readFileSync("package.json", "utf8")) as { version: string };
  const places = {
    "charts/kubesmb/Chart.yaml": /(?<=^(version|appVersion): ).*/gm,
    "README.md": /(?<=\/kubesmb:)\d\S*/g,
    "docs/install.md": /(?<=\/kubesmb:)\d[\w.-]*\w/g,
  };
  return Object.entries(places).map(([path, place]) => [path, readFileSync(path, "utf8").replace(place, version)]);
}
