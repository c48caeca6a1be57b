/**
 * `npm test` needs only Node and a C compiler. So that this holds on a machine that has more, its tests see no program
 * but these, of coreutils, grep and util-linux. A test that needs another goes in a file named `*.tools.test.ts`.
 */
import { existsSync, rmSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { afterAll } from "vitest";
import { makeTempFolder } from "../process.ts";

const PROGRAMS = ["cp", "env", "grep", "mkfifo", "prlimit", "sh"];

const folders = (process.env.PATH ?? "").split(delimiter);
const bin = makeTempFolder();
for (const name of PROGRAMS) {
  const found = folders.map((folder) => join(folder, name)).find(existsSync);
  if (found) symlinkSync(found, join(bin, name));
}
process.env.PATH = bin;
afterAll(() => rmSync(bin, { recursive: true }));
