import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { run } from "../support/process.ts";
import { testFolder } from "../support/volume.ts";

test.for([
  ["an old Node", 'process.versions, "node", { value: "18.19.0" }', /needs Node 20.20.*this is 18.19.0/],
  ["a Node just before the oldest", 'process.versions, "node", { value: "20.19.5" }', /needs Node 20.20/],
  ["a Node between the two that work", 'process.versions, "node", { value: "22.11.0" }', /22.12 or later/],
  ["Windows", 'process, "platform", { value: "win32" }', /needs Linux.*WSL 2/],
] as const)("npm start on %s says what to do, before it installs anything", async ([, property, advice]) => {
  const disguise = join(testFolder(), "disguise.cjs");
  writeFileSync(disguise, `Object.defineProperty(${property});`);
  const result = await run(process.execPath, ["--require", disguise, "scripts/setup.js", "--server"]);
  expect(result).toMatchObject({ code: 1, output: expect.stringMatching(advice) });
});
