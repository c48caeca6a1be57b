import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { createRegistry } from "../../../server/admin/registry.ts";
import { Catalogue } from "../../../server/telemetry/catalogue.ts";
import { serverForAll } from "../../support/fixture.ts";
import { connectShare } from "../../support/smb2-client.ts";

const server = serverForAll();

/** Dashboards and alerts rely on these, so lines are only ever added. */
const RELEASED = readFileSync(new URL("released-metrics.txt", import.meta.url), "utf8").match(/.+/g) ?? [];
const BUCKETS = "0.00005 0.0001 0.00025 0.0005 0.001 0.0025 0.005 0.01 0.025 0.05 0.1 0.25 0.5 1 2.5 5 10 30 +Inf";

test("every released metric keeps its name, type, labels, help and buckets", async () => {
  (await connectShare(server)).client.disconnect();
  const response = await server.get("/metrics");
  expect(response.headers.get("content-type")).toBe("text/plain; version=0.0.4; charset=utf-8");
  const text = await response.text();
  const served = [...text.matchAll(/^# HELP (\w+) (.*)\n# TYPE \1 (\w+)/gm)].map(([, name, help, type]) => {
    const labels = new RegExp(`^${name}(?:_count)?\\{(.*)\\} `, "m").exec(text)?.[1]?.match(/\w+(?==")/g) ?? [];
    return `${type} ${name}{${labels.join()}} ${help}`;
  });
  expect(served).toEqual(expect.arrayContaining(RELEASED));

  const histograms = RELEASED.flatMap((line) => /^histogram (\w+)/.exec(line)?.[1] ?? []);
  expect(histograms).toHaveLength(4);
  for (const name of histograms) {
    const bounds = [...text.matchAll(new RegExp(`^${name}_bucket\\{le="(.*?)"`, "gm"))].map(([, bound]) => bound);
    expect([...new Set(bounds)].join(" "), name).toBe(BUCKETS);
  }
});

test("Node's own metrics are served too", async () => {
  for (const name of ["nodejs_heap_size_used_bytes", "process_open_fds", "process_resident_memory_bytes"]) {
    expect(await server.metric(name), name).toBeGreaterThan(0);
  }
});

test("CPU time counts from the start of the process", async () => {
  const { user, system } = process.cpuUsage();
  const text = await createRegistry(new Catalogue()).metrics();
  expect(Number(/^process_cpu_seconds_total (.*)/m.exec(text)?.[1])).toBeGreaterThanOrEqual((user + system) / 1e6);
});

test("a scrape shows the plain numbers as they are then, with buckets summed up and labels escaped", async () => {
  const catalogue = new Catalogue();
  const things = catalogue.counter("things_total", "Things.", "share").of('a"\\\n');
  const waits = catalogue.latency("wait_seconds", "Waits.", "share").of("a");
  const registry = createRegistry(catalogue);
  await registry.metrics();
  things.value += 3;
  for (const seconds of [0.25, 0.5, 60]) waits.observe(seconds);
  expect((await registry.metrics()).split("\n")).toEqual(
    expect.arrayContaining([
      String.raw`things_total{share="a\"\\\n"} 3`,
      'wait_seconds_bucket{le="0.1",share="a"} 0',
      'wait_seconds_bucket{le="0.25",share="a"} 1',
      'wait_seconds_bucket{le="30",share="a"} 2',
      'wait_seconds_bucket{le="+Inf",share="a"} 3',
      'wait_seconds_sum{share="a"} 60.75',
      'wait_seconds_count{share="a"} 3',
    ]),
  );
});
