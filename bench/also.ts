import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { inDebian13 } from "../test/support/debian13.ts";
import { fileName, provide } from "./fixtures.ts";
import { probe } from "./probe.ts";
import { run, terminate } from "./programs.ts";
import { clientArguments, expectListed, type Settings, smbclient, type Target } from "./target.ts";
import { megabytes, quantile } from "./usage.ts";

/** What is measured, our figure, and Samba's. */
type Line = [string, string, string];
type Measure = (ours: Target, samba: Target, settings: Settings) => Promise<Line[]>;

export const ALSO_HEADING = ["Measure", "kubesmb", "Samba"];

const CLIENTS = 200;
/** Until the memory that the start took has gone back. */
const SETTLING_MS = 25_000;
const TORTURE_SECONDS = 3;
const ENCRYPTED = ["--client-protection=encrypt"];

const mb = (value: number): string => `${value.toFixed(0)} MB`;
const ms = (value: number): string => `${value.toFixed(1)} ms`;

async function withClients(target: Target): Promise<{ pss: number; rss: number }> {
  const clients = [];
  try {
    while (clients.length < CLIENTS) {
      const client = spawn("stdbuf", ["-oL", "smbclient", ...clientArguments(target)]);
      clients.push(client);
      // It greets once it has connected, and then waits for a command.
      const [greeting] = await Promise.race([once(client.stdout, "data"), once(client, "exit")]);
      if (!String(greeting).includes("help")) throw new Error(`client ${clients.length} got: ${greeting}`);
    }
    return { pss: megabytes(target, "Pss"), rss: megabytes(target, "VmRSS") };
  } finally {
    await Promise.all(clients.map(terminate));
  }
}

const memory: Measure = async (ours, samba) => {
  await setTimeout(SETTLING_MS);
  const idle = megabytes(ours, "VmRSS");
  const sambaIdle = megabytes(samba, "Pss");
  const [{ pss: busy, rss }, { pss: sambaBusy }] = [await withClients(ours), await withClients(samba)];
  return [
    ["idle memory (our RSS, Samba's PSS)", mb(idle), mb(sambaIdle)],
    [`PSS with ${CLIENTS} clients`, mb(busy), mb(sambaBusy)],
    // PSS halves the pages of Node itself, which this process has too.
    [`RSS with ${CLIENTS} clients`, mb(rss), ""],
  ];
};

const growth: Measure = async (ours, _, { runs }) => {
  await provide(ours.root, ["thousand", "large", "million"]);
  const firstPage = async (folder: string): Promise<number> => quantile(await probe(ours, "first-page", folder), 0.5);
  const listing = async (folder: string, files: number): Promise<number> => {
    const times = [];
    while (times.length < runs) {
      const { output, seconds } = await smbclient(ours, `ls ${folder}/*`);
      expectListed(output, files);
      times.push(seconds);
    }
    return quantile(times, 0.5);
  };
  // The first of these warms the server's code up.
  const [, smallPage, hugePage] = [await firstPage("large"), await firstPage("thousand"), await firstPage("million")];
  const [large, huge] = [await listing("large", 100_000), await listing("million", 1_000_000)];
  const factor = huge / large;
  return [
    ["list 1,000,000 files", `${huge.toFixed(2)} s, ${factor.toFixed(1)} × 100,000`, ""],
    ["first page of 1,000 files", ms(smallPage), ""],
    ["first page of 1,000,000 files", ms(hugePage), ""],
  ];
};

const fairness: Measure = async (ours, samba, { folder }) => {
  await provide(ours.root, ["hundred", "million"]);
  await provide(samba.root, ["hundred"]);
  await provide(join(folder, "client"), ["big.bin"]);
  const p99 = async (target: Target, commands: string, options?: string[]): Promise<number> => {
    const load = (): Promise<unknown> => smbclient(target, commands, options);
    const times = await probe(target, "small", `hundred/${fileName(0)}`, load);
    rmSync(join(target.root, "copy.bin"), { force: true });
    return quantile(times, 0.99);
  };
  const copy = `put "${folder}/client/big.bin" copy.bin; get copy.bin /dev/null`;
  const listing = await p99(ours, "ls million/*");
  const [copying, sambaCopying] = [await p99(ours, copy, ENCRYPTED), await p99(samba, copy, ENCRYPTED)];
  const peak = megabytes(ours, "VmHWM");
  return [
    ["p99 of small requests while 1,000,000 files list", ms(listing), ""],
    ["p99 of small requests during an encrypted copy", ms(copying), ms(sambaCopying)],
    ["peak RSS in that listing and copy", mb(peak), ""],
  ];
};

/** The figure that each case prints last. */
const TORTURE_RATES = {
  echo: /echo\[num\/s=([\d.]+)/g,
  "path-contention-shared": /open\[num\/s=([\d.]+)/g,
  oplock1: /([\d.]+) ops\/second/g,
};

const torture: Measure = async (ours, samba, { folder }) => {
  const lines: Line[] = [];
  for (const [name, pattern] of Object.entries(TORTURE_RATES)) {
    const rate = async (target: Target): Promise<string> => {
      const options = [`--option=torture:timelimit=${TORTURE_SECONDS}`, `--basedir=${folder}`, `smb2.bench.${name}`];
      const [program, ...args] = inDebian13([folder], "smbtorture", ...clientArguments(target), ...options);
      const { output } = await run(program, args, { timeout: 60_000 });
      const figure = [...output.matchAll(pattern)].at(-1)?.[1];
      if (!figure || !/^success: /m.test(output)) throw new Error(`${name} failed on ${target.name}:\n${output}`);
      return `${Math.round(Number(figure)).toLocaleString("en")}/s`;
    };
    lines.push([`smb2.bench.${name}`, await rate(ours), await rate(samba)]);
  }
  return lines;
};

export const ALSO: Record<string, Measure> = { torture, memory, growth, fairness };
