import { cpus, release, tmpdir, totalmem } from "node:os";
import { join, resolve } from "node:path";
import { Argument, Command, Option } from "commander";
import { inDebian13 } from "../test/support/debian13.ts";
import { bringWithinReach, cloneRoot } from "../test/support/user.ts";
import { ALSO, ALSO_HEADING } from "./also.ts";
import { BIN } from "./bin.ts";
import { COMPARISON_HEADING, compare } from "./compare.ts";
import { CONDITIONS } from "./conditions.ts";
import { imageRelease, provideNode } from "./node.ts";
import { markdownTable, succeed } from "./programs.ts";
import { POD_ROWS, ROWS } from "./rows.ts";
import { type Settings, withServers } from "./target.ts";

bringWithinReach();

const names = [...[...POD_ROWS, ...ROWS].map((row) => row.name), ...Object.keys(ALSO), ...Object.keys(BIN)];
const command = new Command("npm run bench --")
  .description("Times smbclient against kubesmb and Samba in turn, on one disk. Samba needs root.")
  .addArgument(new Argument("[name...]", "what to measure; all by default").choices(names))
  .option("--runs <count>", "of each row, on each server", Number, 5)
  .option("--folder <path>", "for the fixtures, which take 4 GB and are kept", join(tmpdir(), "kubesmb-bench"))
  .option("--node <release>", "of Node, for our server; it is downloaded", imageRelease())
  .addOption(
    new Option("--only <condition...>", "for the rows that end in -pod")
      .choices(Object.keys(CONDITIONS))
      .default(["local", "limited", "slow", "cold"]),
  )
  .parse();
const settings = command.opts<Settings & { only: string[] }>();
if (!(settings.runs >= 1)) command.error("error: --runs must be 1 or more");
settings.folder = resolve(cloneRoot, settings.folder);
settings.node = await provideNode(settings.folder, settings.node);
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
process.setMaxListeners(0);

/** A failure costs its own lines, and the run's exit status. */
async function attempt(name: string, measure: () => Promise<string[][]>): Promise<string[][]> {
  if (command.args.length > 0 && !command.args.includes(name)) return [];
  const lines = await measure().catch((error: Error) => {
    console.error(`${name}: ${error.message}`);
    process.exitCode = 1;
    return [[name, "failed"]];
  });
  for (const line of lines) console.error(line.join("  "));
  return lines;
}

const compared = [];
for (const [name, condition] of Object.entries(CONDITIONS)) {
  for (const row of settings.only.includes(name) ? POD_ROWS : [])
    compared.push(...(await attempt(row.name, async () => [await compare(row, { ...settings, condition })])));
}
for (const row of ROWS) compared.push(...(await attempt(row.name, async () => [await compare(row, settings)])));
const also = [];
for (const [name, measure] of Object.entries(ALSO)) {
  also.push(...(await attempt(name, () => withServers(settings, {}, (ours, samba) => measure(ours, samba, settings)))));
}
for (const [name, measure] of Object.entries(BIN)) also.push(...(await attempt(name, () => measure(settings))));

const [program, ...args] = inDebian13([], "smbd", "--version");
const samba = (await succeed(program, args)).output.trim().replace("Version", "Samba");
const machine = `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Linux ${release()}`;
const node = (await succeed(settings.node, ["--version"])).output.trim().slice(1);
console.log(`\n${machine}, Node ${node}, ${samba}`);
if (compared.length > 0) {
  console.log(`\nMedians of ${settings.runs} runs, with the fastest and the slowest.`);
  console.log("CPU is in seconds. The client's own CPU time is the floor for a row with one client.");
  console.log(
    "kubesmb requires signing and Samba does not, so only we sign in the rows that name no protection or condition.\n",
  );
  console.log(markdownTable([COMPARISON_HEADING, ...compared]));
}
if (also.length > 0) console.log(`\n${markdownTable([ALSO_HEADING, ...also])}`);
