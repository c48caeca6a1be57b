import { readdirSync, readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { Fuzzer } from "./engine.ts";
import { openSandbox } from "./sandbox.ts";
import { parserFiles, targets } from "./targets.ts";

/** Inputs that once found a fault, in hex, by target and by what went wrong. */
const findings: Record<string, Record<string, string>> = JSON.parse(
  readFileSync(new URL("findings.json", import.meta.url), "utf8"),
);

test.each(Object.keys(targets))("%s: altered input gets an answer or a status", async (name) => {
  const sandbox = await openSandbox();
  onTestFinished(sandbox.close);
  const fuzzer = new Fuzzer(await targets[name](sandbox), sandbox, 1);
  const kept = Object.values(findings[name] ?? {}).map((hex) => Buffer.from(hex, "hex"));
  await fuzzer.runAll([...kept, ...fuzzer.corpus, ...fuzzer.mutants(400)]);
  expect([...fuzzer.findings]).toEqual([]);
});

test("the files whose coverage is measured exist, for every target", () => {
  const files = readdirSync(new URL("../../../server", import.meta.url), { recursive: true, encoding: "utf8" });
  const paths = Object.values(parserFiles).flat();
  expect(paths.filter((path) => !files.some((file) => file.startsWith(path)))).toEqual([]);
  expect(Object.keys(parserFiles).sort()).toEqual(Object.keys(targets).sort());
});
