import { appendFileSync, chownSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { serverUser } from "../test/support/user.ts";
import { provide } from "./fixtures.ts";
import type { Places, Row } from "./rows.ts";
import { type Settings, smbclient, type Target, withServers } from "./target.ts";
import { clientCpuSeconds, quantile, serverCpuSeconds } from "./usage.ts";

interface Sample {
  wall: number;
  server: number;
  client: number;
}

const TOUCHED_MIB = 2048;

export const COMPARISON_HEADING = ["Work", "kubesmb, s", "Samba, s", "kubesmb CPU", "Samba CPU", "Client CPU", "Ratio"];

/** One line of the table: the row's clients against each server in turn. Under a condition, each run has new servers. */
export async function compare(row: Row, settings: Settings): Promise<string[]> {
  const { folder, runs, condition } = settings;
  const local = join(folder, "client");
  for (const root of ["kubesmb", "samba", "client"]) await provide(join(folder, root), row.fixtures);
  const our: Sample[] = [];
  const their: Sample[] = [];
  while (our.length < runs) {
    await withServers(settings, row.protocol ?? {}, async (ours, samba) => {
      do {
        const turns = [[ours, our] as const, [samba, their] as const];
        if (our.length % 2 === 1) turns.reverse();
        for (const [target, samples] of turns) samples.push(await measure(row, target, { remote: target.root, local }));
      } while (!condition && our.length < runs);
    });
  }
  return [
    condition ? `${row.title}, ${condition.title}` : row.title,
    ...[our, their].map((it) => `${text(of(it, "wall"))} (${text(of(it, "wall", 0))}–${text(of(it, "wall", 1))})`),
    ...[of(our, "server"), of(their, "server"), of(our, "client"), of(our, "wall") / of(their, "wall")].map(text),
  ];
}

const text = (value: number): string => value.toFixed(2);

function of(samples: Sample[], field: keyof Sample, fraction = 0.5): number {
  return quantile(
    samples.map((sample) => sample[field]),
    fraction,
  );
}

async function measure(row: Row, target: Target, places: Places): Promise<Sample> {
  reset(row, places);
  if (row.fixtures.includes("big.bin")) touchFreeMemory(join(places.local, "out", "filler"));
  try {
    const before = { server: serverCpuSeconds(target), client: clientCpuSeconds() };
    const outcomes = await Promise.all(
      row.clients.map((commands) => smbclient(target, `lcd "${places.local}";${commands}`, row.options)),
    );
    const sample = {
      wall: Math.max(...outcomes.map((it) => it.seconds)),
      server: serverCpuSeconds(target) - before.server,
      client: clientCpuSeconds() - before.client,
    };
    await row.check(outcomes.map((it) => it.output).join(""), places);
    return sample;
  } finally {
    // What is deleted now is never written back, which would slow the other server's turn.
    reset(row, places);
  }
}

function reset(row: Row, places: Places): void {
  for (const out of [join(places.remote, "out"), join(places.local, "out")]) {
    rmSync(out, { recursive: true, force: true });
    mkdirSync(out);
    chownSync(out, serverUser.uid, serverUser.gid);
  }
  row.prepare?.(places);
}

/**
 * A hypervisor may take free pages back, and their next use can cost more than the copy that is being timed. This
 * leaves used ones for the page cache, which makes that rarer but does not rule it out.
 */
function touchFreeMemory(path: string): void {
  const mebibyte = Buffer.alloc(2 ** 20);
  for (let written = 0; written < TOUCHED_MIB; written++) appendFileSync(path, mebibyte);
  rmSync(path);
}
