/** `npm run fuzz`, or `npm run fuzz -- -t TARGET`. FUZZ_SECONDS is for each target; FUZZ_SEED repeats a run's choices. */
import { expect, onTestFinished, test } from "vitest";
import { Coverage } from "./coverage.ts";

const SECONDS = Number(process.env.FUZZ_SECONDS ?? 600);
const seed = Number(process.env.FUZZ_SEED ?? Date.now() % 1e6);

// V8 counts blocks only in code that it compiles afterwards.
const coverage = new Coverage();
await coverage.start();
const { Fuzzer } = await import("./engine.ts");
const { openSandbox } = await import("./sandbox.ts");
const { targets } = await import("./targets.ts");

test.each(Object.keys(targets))("%s", async (name) => {
  const sandbox = await openSandbox();
  onTestFinished(sandbox.close);
  const began = process.cpuUsage();
  const fuzzer = new Fuzzer(await targets[name](sandbox), sandbox, seed);
  const seeds = fuzzer.corpus.length;
  await fuzzer.runAll(fuzzer.corpus);
  expect(await coverage.gain()).toBeGreaterThan(0);
  await fuzzer.explore(coverage, Date.now() + SECONDS * 1000);

  const { user, system } = process.cpuUsage(began);
  const { executions, corpus, findings } = fuzzer;
  console.log(
    JSON.stringify({ name, seed, executions, seeds, kept: corpus.length - seeds, cpuSeconds: (user + system) / 1e6 }),
  );
  for (const [fault, input] of findings) console.log(`${fault}\n  input: ${input}`);
  expect(findings.size).toBe(0);
});
