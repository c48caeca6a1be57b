/** A known smbclient workload under a real Prometheus, and what the dashboards must then show. */
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { makeTempFolder } from "../support/process.ts";
import type { TestUser } from "../support/server.ts";
import { type SmbclientTarget, smbclient, trySmbclient } from "../support/smbclient.ts";
import { holdOpen } from "../support/hold-open.ts";
import { interpolate, type Prometheus, readDashboard } from "./prometheus.ts";

const FILES = 8;
const FILE_SIZE = 2 ** 20;
const LISTINGS = 20;
const HELD_ODIRS = 3;

export async function runWorkload(
  prometheus: Prometheus,
  targets: number,
  share: SmbclientTarget,
  user: TestUser,
  namespace: string,
  moreWork = async () => {},
) {
  const cwd = makeTempFolder();
  writeFileSync(join(cwd, "data"), Buffer.alloc(FILE_SIZE));
  // smbclient closes each search at once, so another client keeps some open.
  await smbclient(share, "put data held", { user, cwd });
  const holder = await holdOpen(share, user, "held", HELD_ODIRS);
  await prometheus.scraped(targets);

  const start = Date.now();
  await prometheus.scraped(targets);
  const puts = Array.from({ length: FILES }, (_, index) => `put data file-${index};`).join("");
  await smbclient(share, `${puts} get file-0 /dev/null; ${"ls;".repeat(LISTINGS)}`, { user, cwd });
  const busySeconds = (Date.now() - start) / 1000;
  await trySmbclient(share, "get missing /dev/null", { user });
  await trySmbclient(share, "ls", { user: { ...user, password: "wrong" } });
  await moreWork();
  await prometheus.scraped(targets);
  const end = Date.now();
  await holder.stop();
  rmSync(cwd, { recursive: true });

  const seconds = (end - start) / 1000;
  const variables = { namespace, share: share.share, __rate_interval: `${end - start}ms` };
  const ask = (expr: string) => prometheus.query(interpolate(expr, variables), end / 1000);
  const panel = (title: string) =>
    Promise.all(
      readDashboard("share")
        .panels.find((it) => it.title === title)
        .targets.map(({ expr }) => ask(expr)),
    );

  return {
    /** The queries that give no number. */
    async emptyQueries(panels) {
      const empty = [];
      for (const { title, targets: queries } of panels) {
        for (const { expr } of queries) {
          if (!(await ask(expr)).some(({ value }) => Number.isFinite(value))) empty.push(`${title}: ${expr}`);
        }
      }
      return empty;
    },

    async checkOdirs() {
      const [series] = await panel("Odirs by state");
      const byState = Object.fromEntries(series.map(({ labels, value }) => [labels.state, value]));
      expect(byState).toEqual({ open: HELD_ODIRS, in_use: 0, closing: 0 });
    },

    async checkFindLatency() {
      const [p50, p95, p99] = (await panel("Find latency")).map(([{ value }]) => value);
      expect(p50).toBeGreaterThan(0);
      expect([p50, p95, p99]).toEqual([p50, p95, p99].toSorted((a, b) => a - b));
      expect(p50).toBeLessThan(busySeconds);
      // A listing is two finds: its one page, and the one that learns of the end.
      const [buckets] = await panel("Find latency heatmap");
      expectRate(buckets.find(({ labels }) => labels.le === "+Inf").value, 2 * LISTINGS);
    },

    async checkWriteThroughput() {
      const [[{ value }]] = await panel("Write throughput");
      expectRate(value, FILES * FILE_SIZE);
    },
  };

  /** A rate is taken between the first and the last scrape in its window, so it is never below the true one. */
  function expectRate(rate: number, total: number) {
    expect((rate * seconds) / total).toBeGreaterThan(0.99);
    expect((rate * seconds) / total).toBeLessThan(1.9);
  }
}
