/** `npm run soak`. SOAK_MINUTES shortens it. */
import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { useServer } from "../../support/fixture.ts";
import { until } from "../../support/process.ts";
import { connectShare, Dialect } from "../../support/smb2-client.ts";
import { Random } from "../random.ts";
import { FOLDERS, tidyWork, untidyWork } from "./work.ts";

const CONNECTIONS = 1000;
const MINUTES = Number(process.env.SOAK_MINUTES ?? 30);
const MEAN_PAUSE_MS = 40_000;
/** Longer than the server takes to give idle memory back. */
const SETTLE_MS = 30_000;
const MB = 1e6;
const GAUGES = ["connections", "sessions", "open_files", "odirs", "locks", "pool_jobs"];

const fixture = useServer({
  wrapper: ["env", `NODE_OPTIONS=--expose-gc --import=${new URL("heap-probe.js", import.meta.url).href}`],
});
const done = { turns: 0, cuts: 0, failures: [] as string[] };

/** The run goes on, so that one failure does not hide a leak. */
function fail(error: unknown): undefined {
  done.failures.push(String((error as Error).stack));
}

/** One connection after another, each cut with work in flight. */
async function client(index: number, end: number, meanPause: number) {
  const random = new Random(index + done.turns);
  const pause = () => sleep(Math.max(0, Math.min(random.below(2 * meanPause), end - Date.now())));
  const folder = `folder${index % FOLDERS}`;
  await sleep(index * 15);
  do {
    const dialect = random.pick([Dialect.SMB_2_1, Dialect.SMB_3_0_2, Dialect.SMB_3_1_1]);
    const tree = await connectShare(fixture.server, {
      dialect,
      encrypt: dialect > Dialect.SMB_2_1 && random.oneIn(3),
    }).catch(fail);
    if (!tree) {
      await pause();
      continue;
    }
    const turn = { tree, random, folder, own: `${folder}/own${index}` };
    try {
      do {
        await random.pick(tidyWork)(turn);
        done.turns++;
        await pause();
      } while (Date.now() < end && !random.oneIn(4));
      await random.pick(untidyWork)(turn);
    } catch (error) {
      fail(error);
    }
    if (random.oneIn(2)) tree.client.socket.resetAndDestroy();
    else tree.client.disconnect();
    done.cuts++;
  } while (Date.now() < end);
}

function work(ms: number, meanPause: number) {
  const end = Date.now() + ms;
  return Promise.all(Array.from({ length: CONNECTIONS }, (_, index) => client(index, end, meanPause)));
}

async function measure(when: string) {
  const { server } = fixture;
  const probes = () => server.logs().flatMap(({ probe }) => (probe ? [probe as NodeJS.MemoryUsage] : []));
  const seen = probes().length;
  process.kill(server.pid, "SIGUSR2");
  const { rss, heapUsed, external } = await until("the heap is measured", () => probes()[seen]);
  const row: Record<string, number> = { rss: rss / MB, live: (heapUsed + external) / MB };
  row.descriptors = readdirSync(`/proc/${server.pid}/fd`).length;
  for (const name of GAUGES) row[name] = (await server.metric(`kubesmb_${name}`)) as number;
  row.requests = (await server.metric("kubesmb_requests_total")) ?? 0;
  row.refusals = (await server.metric("kubesmb_refusals_total")) as number;
  row.cpuSeconds = (await server.metric("process_cpu_seconds_total")) as number;
  console.log(when, JSON.stringify({ ...row, ...done, failures: done.failures.length }));
  return row;
}

async function atRest(when: string) {
  await until("every handle is closed", async () => !(await fixture.server.metric("kubesmb_open_files")), 90_000).catch(
    () => {},
  );
  await sleep(SETTLE_MS);
  return measure(when);
}

test("after mixed work with abrupt disconnects, descriptors, odirs and memory are back at their baseline", async () => {
  for (let file = 0; file < FOLDERS * 50; file++)
    fixture.put(`folder${file % FOLDERS}/shared${Math.floor(file / FOLDERS)}`);
  await measure("started");
  // The baseline includes compiled code and caches that any use fills.
  await work(20_000, 5000);
  const before = await atRest("baseline");

  const sampler = setInterval(() => void measure("working"), 3 * 60_000);
  await work(MINUTES * 60_000, MEAN_PAUSE_MS).finally(() => clearInterval(sampler));
  const after = await atRest("after");

  expect.soft(done.failures.slice(0, 5)).toEqual([]);
  expect
    .soft(
      fixture.server
        .logs()
        .filter(({ level }) => level === "error")
        .slice(0, 5),
    )
    .toEqual([]);
  for (const name of GAUGES) expect.soft(after[name], name).toBe(0);
  expect.soft(after.descriptors).toBeLessThanOrEqual(before.descriptors);
  expect.soft(after.live).toBeLessThan(before.live + 4);
  expect.soft(after.rss).toBeLessThan(before.rss * 1.25);
});
