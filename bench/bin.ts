/** What the recycle bin costs. Samba has no part in it. */
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeTempFolder, until } from "../test/support/process.ts";
import { serverUser } from "../test/support/user.ts";
import { fileName } from "./fixtures.ts";
import { startKubesmb } from "./kubesmb.ts";
import { probe } from "./probe.ts";
import { terminate } from "./programs.ts";
import { type Settings, SHARE, smbclient, type Target } from "./target.ts";
import { quantile, serverCpuSeconds } from "./usage.ts";

const DELETES = 3000;
const IN_BIN = 100_000;
const EMPTYING_MS = 600_000;

function fill(root: string, path: string, count: number, size: number): void {
  mkdirSync(join(root, path), { recursive: true });
  for (let index = 0; index < count; index++) writeFileSync(join(root, path, fileName(index)), Buffer.alloc(size));
  execFileSync("chown", ["-R", `${serverUser.uid}:${serverUser.gid}`, join(root, path.split("/")[0] ?? "")]);
}

async function withTarget<T>(
  { folder, node }: Settings,
  fields: object,
  work: (target: Target) => Promise<T>,
): Promise<T> {
  const [scratch, root] = [makeTempFolder(), makeTempFolder(folder)];
  const target = { ...(await startKubesmb(scratch, { [SHARE]: { folder: root, fields } }, {}, { node })), root };
  try {
    return await work(target);
  } finally {
    await terminate(target.process);
    for (const path of [scratch, root]) rmSync(path, { recursive: true, force: true });
  }
}

/** In microseconds for each file, which is two folders deep. */
async function timeDeletes(target: Target, round: number): Promise<{ wall: number; cpu: number }> {
  fill(target.root, `work/${round}`, DELETES, 1024);
  const before = serverCpuSeconds(target);
  const { seconds } = await smbclient(target, `rm work/${round}/*`);
  return { wall: (seconds * 1e6) / DELETES, cpu: ((serverCpuSeconds(target) - before) * 1e6) / DELETES };
}

async function deletes(plain: Target, binned: Target, runs: number): Promise<string[][]> {
  const rounds = [];
  for (let round = 0; round < runs; round++)
    rounds.push({ off: await timeDeletes(plain, round), on: await timeDeletes(binned, round) });
  const lines = [];
  for (const [name, measure] of [
    ["time", "wall"],
    ["server CPU", "cpu"],
  ] as const) {
    const off = quantile(
      rounds.map((it) => it.off[measure]),
      0.5,
    );
    const on = quantile(
      rounds.map((it) => it.on[measure]),
      0.5,
    );
    lines.push([
      `${name} of a delete with the bin, and without`,
      `${on.toFixed(0)} µs, ${off.toFixed(0)} µs: ${(on / off).toFixed(2)} ×`,
      "",
    ]);
  }
  return lines;
}

async function emptying(target: Target): Promise<string[][]> {
  const { root } = target;
  fill(root, "small", 1, 4096);
  fill(root, "first", 1, 0);
  const p99 = async (during: () => Promise<unknown>): Promise<string> =>
    `${quantile(await probe(target, "small", `small/${fileName(0)}`, during), 0.99).toFixed(1)} ms`;
  const idle = await p99(() => new Promise((resolve) => setTimeout(resolve, 3000)));
  fill(root, "#recycle/old", IN_BIN, 0);
  const busy = await p99(async () => {
    // The bin knows nothing of what was put there behind its back, until a delete makes it sweep.
    await smbclient(target, "rm first/*");
    await until("the bin is empty", () => !readdirSync(join(root, "#recycle")).includes("old"), EMPTYING_MS);
  });
  return [["p99 of small requests while a bin of 100,000 files expires, and before", `${busy}, ${idle}`, ""]];
}

export const BIN: Record<string, (settings: Settings) => Promise<string[][]>> = {
  "bin-deletes": (settings) =>
    withTarget(settings, {}, (plain) =>
      withTarget(settings, { recycleBin: {} }, (binned) => deletes(plain, binned, settings.runs)),
    ),
  "bin-expiry": (settings) => withTarget(settings, { recycleBin: { retention: "1s" } }, emptying),
};
