/** `npm run fuzz`, or `npm run fuzz -- -t TARGET`. FUZZ_SECONDS is CPU time for each target; FUZZ_SEED seeds the choices. */
import { expect, onTestFinished, test } from "vitest";
import { Coverage } from "./coverage.ts";

const SECONDS = Number(process.env.FUZZ_SECONDS ?? 600);
const REPORT_SECONDS = 30;
const seed = Number(process.env.FUZZ_SEED ?? Date.now() % 1e6);

// V8 counts blocks only in code that it compiles afterwards.
const coverage = new Coverage();
await coverage.start();
const { cpuMs, Fuzzer } = await import("./engine.ts");
const { openSandbox } = await import("./sandbox.ts");
const { parserFiles, targets } = await import("./targets.ts");
await coverage.gain();
coverage.keepAsBaseline();

test.each(Object.keys(targets))("%s", async (name) => {
  const sandbox = await openSandbox();
  onTestFinished(sandbox.close);
  const fuzzer = new Fuzzer(await targets[name](sandbox), sandbox, seed);
  const seeds = fuzzer.corpus.length;
  await coverage.forget();
  await fuzzer.runAll(fuzzer.corpus);
  await coverage.gain();
  const reachedBySeeds = coverage.percentOf(parserFiles[name]);
  expect(reachedBySeeds, "the seeds do not reach the parser").toBeGreaterThan(25);

  const began = cpuMs();
  const { corpus, findings } = fuzzer;
  for (let goal = 0; goal < SECONDS; ) {
    goal = Math.min(goal + REPORT_SECONDS, SECONDS);
    await fuzzer.explore(coverage, began + goal * 1000);
    const [cpuSeconds, { executions }] = [Math.round((cpuMs() - began) / 1000), fuzzer];
    const [kept, reached] = [corpus.length - seeds, coverage.percentOf(parserFiles[name])];
    console.log(JSON.stringify({ name, seed, cpuSeconds, executions, seeds, kept, reachedBySeeds, reached }));
  }
  expect([...findings.keys()]).toEqual([]);
});
