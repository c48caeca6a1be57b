import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Command } from "commander";
import { makeTempFolder } from "../support/process.ts";
import { bringWithinReach, cloneRoot } from "../support/user.ts";
import { allCases, blocksTcp, type Case, matches, readPassing, runsInCi, writePassing } from "./cases.ts";
import { caseList, suiteTable, type Verdicts } from "./report.ts";
import { Worker } from "./worker.ts";

bringWithinReach();

const command = new Command("npm run conformance --")
  .description("Runs smbtorture against the built server, and exits 1 if a case of passing.txt fails.")
  .argument("[filter...]", "a case, a suite such as smb2.lease, or a pattern with *")
  .option("--ci", "only the cases of passing.txt, without the slowest")
  .option("--missing", "only the cases that Samba passes and passing.txt lacks")
  .option("--update", "record the results in passing.txt")
  .option("-j, --jobs <count>", "cases at a time", Number, 8)
  .option("--timeout <seconds>", "for one case", Number, 100)
  .option("--output <folder>", "for the output of each case that does not pass", "dist/conformance")
  .parse();
const options = command.opts<{
  ci?: true;
  missing?: true;
  update?: true;
  jobs: number;
  timeout: number;
  output: string;
}>();
if (!(options.jobs >= 1 && options.timeout >= 1)) command.error("error: --jobs and --timeout must be 1 or more");

options.output = resolve(cloneRoot, options.output);

const passing = readPassing();
const known = allCases();
for (const filter of command.args) {
  if (!known.some((it) => matches(it, filter))) command.error(`error: no case matches "${filter}"`);
}
const chosen = known
  .filter((it) => command.args.length === 0 || command.args.some((filter) => matches(it, filter)))
  .filter((it) => !options.ci || (passing.has(it.name) && runsInCi(it)))
  .filter((it) => !options.missing || (it.samba === "pass" && !passing.has(it.name)));
if (chosen.length === 0) command.error("error: that leaves no case to run");

const scratch = makeTempFolder();
process.on("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 3 }));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
process.setMaxListeners(0);
mkdirSync(options.output, { recursive: true });

const NOT_RUN = { result: "skip", reason: "not run", output: "Not run: it needs to block TCP.\n" } as const;
const verdicts: Verdicts = new Map();
const failed = (it: Case): boolean => verdicts.get(it)?.result !== "pass";

async function runAll(cases: Case[], jobs: number): Promise<void> {
  // The slowest start first, so that the run does not end with one of them alone.
  const queue = cases.toSorted((a, b) => a.sambaSeconds - b.sambaSeconds);
  const work = async (_: unknown, index: number): Promise<void> => {
    const worker = new Worker(join(scratch, String(index)), options.timeout);
    for (let next = queue.pop(); next; next = queue.pop()) {
      const verdict = blocksTcp(next) ? NOT_RUN : await worker.run(next.name);
      verdicts.set(next, verdict);
      const file = join(options.output, `${next.name.replace(/[^\w.-]/g, "_")}.txt`);
      if (failed(next)) writeFileSync(file, verdict.output);
      else rmSync(file, { force: true });
      process.stderr.write(failed(next) ? "x" : ".");
    }
    await worker.stop();
  };
  await Promise.all(Array.from({ length: jobs }, work));
  process.stderr.write("\n");
}

await runAll(chosen, Math.min(options.jobs, Math.ceil(chosen.length / 3)));

// Many cases give the server a second to act, which a loaded machine can miss.
const doubtful = chosen.filter((it) => passing.has(it.name) && failed(it));
process.stdout.write(caseList("Failed, and run again", doubtful, verdicts));
if (doubtful.length > 0) await runAll(doubtful, Math.min(options.jobs, Math.ceil(doubtful.length / 10)));
const regressed = doubtful.filter(failed);

console.log(suiteTable(verdicts));
const behind = chosen.filter((it) => it.samba === "pass" && failed(it));
process.stdout.write(caseList("Samba passes and kubesmb does not", behind, verdicts));
process.stdout.write(caseList("In passing.txt, and no longer passing", regressed, verdicts));
if (chosen.some(failed)) console.log(`\nThe output of each case that did not pass is in ${options.output}.`);

if (options.update) {
  for (const it of chosen) passing[failed(it) ? "delete" : "add"](it.name);
  writePassing(passing);
} else if (regressed.length > 0) {
  process.exitCode = 1;
}
