// Prints each set of files that import each other, directly or not, and fails if one is too large. Imports of types
// count. The linter's no-cycle rule forbids every circle or none, and cannot tell how many files are caught in one.
//   node scripts/import-circles.js [FOLDER]
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseSync, Visitor } from "rolldown/utils";

const MAX_FILES = 8;
const IMPORTING_NODES = [
  "ImportDeclaration",
  "ImportExpression",
  "ExportAllDeclaration",
  "ExportNamedDeclaration",
  "TSImportType",
];

function importsOf(file) {
  const { program, errors } = parseSync(file, readFileSync(file, "utf8"));
  if (errors.length > 0) throw new Error(`${file} does not parse: ${errors[0].message}`);
  const imported = [];
  const note = ({ source }) => {
    if (source?.value?.startsWith(".")) imported.push(join(dirname(file), source.value));
  };
  new Visitor(Object.fromEntries(IMPORTING_NODES.map((type) => [type, note]))).visit(program);
  return imported;
}

function reachableFrom(file, imports) {
  const reached = new Set([file]);
  for (const next of reached) for (const imported of imports.get(next) ?? []) reached.add(imported);
  return reached;
}

const [folder = "server"] = process.argv.slice(2);
const files = readdirSync(folder, { recursive: true })
  .filter((name) => name.endsWith(".ts"))
  .map((name) => join(folder, name))
  .sort();
const imports = new Map(files.map((file) => [file, importsOf(file)]));
const reaches = new Map(files.map((file) => [file, reachableFrom(file, imports)]));

for (const file of files) {
  const circle = files.filter((other) => reaches.get(file).has(other) && reaches.get(other).has(file));
  if (circle.length === 1 || circle[0] !== file) continue;
  console.log(`A circle of ${circle.length} files:`);
  for (const member of circle) {
    const within = circle.filter((other) => imports.get(member).includes(other));
    console.log(`  ${member} imports ${within.map((other) => other.slice(join(folder, "/").length)).join(", ")}`);
  }
  if (circle.length > MAX_FILES) {
    console.error(`${file} is in a circle of ${circle.length} files, and the most is ${MAX_FILES}.`);
    process.exitCode = 1;
  }
}
