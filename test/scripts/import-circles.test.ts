import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { run } from "../support/process.ts";
import { testFolder } from "../support/volume.ts";

async function check(files: Record<string, string>) {
  const folder = testFolder();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  const { code, stdout, stderr } = await run(process.execPath, ["scripts/import-circles.js", folder]);
  return { code, stdout: stdout.replaceAll(`${folder}/`, ""), stderr: stderr.replaceAll(`${folder}/`, "") };
}

const importing = (...names: string[]) => names.map((name) => `import "./${name}.ts";`).join("\n");
const ring = (size: number) =>
  Object.fromEntries(Array.from({ length: size }, (_, at) => [`${at}.ts`, importing(`${(at + 1) % size}`)]));

test("imports that point one way are no circle, nor is one in a comment", async () => {
  const files = { "a.ts": importing("b", "c"), "b.ts": importing("c"), "c.ts": `// ${importing("a")}` };
  expect(await check(files)).toEqual({ code: 0, stdout: "", stderr: "" });
});

test.for([
  'import type { A } from "../a.ts";',
  'export type { A } from "../a.ts";',
  'export * from "../a.ts";',
  'type A = import("../a.ts").A;',
  'await import("../a.ts");',
])("%s closes a circle", async (line) => {
  const { stdout } = await check({ "a.ts": importing("in/b"), "in/b.ts": line, "outside.ts": importing("a") });
  expect(stdout).toBe("A circle of 2 files:\n  a.ts imports in/b.ts\n  in/b.ts imports a.ts\n");
});

test("a circle of eight files passes, and one of nine fails", async () => {
  expect(await check(ring(8))).toMatchObject({ code: 0, stderr: "" });
  expect(await check(ring(9))).toMatchObject({
    code: 1,
    stderr: "0.ts is in a circle of 9 files, and the most is 8.\n",
  });
});

test("circles that share a file count as one", async () => {
  const { code, stdout } = await check({ ...ring(8), "0.ts": importing("1", "x"), "x.ts": importing("0") });
  expect(code).toBe(1);
  expect(stdout.match(/^A circle.*/gm)).toEqual(["A circle of 9 files:"]);
});
