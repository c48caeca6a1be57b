import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { OperatorMetrics } from "../../../operator/metrics.ts";
import { serverForAll } from "../../support/fixture.ts";
import { holdOpen } from "../../support/hold-open.ts";
import { projectRoot, run, until } from "../../support/process.ts";
import { admin, alice, bob, type TestUser } from "../../support/server.ts";
import { smbclient, trySmbclient } from "../../support/smbclient.ts";

const SIZE = 100_001;
const server = serverForAll({ shares: { share: {}, idle: {} } });

const series = (text: string) => text.match(/^\w+(\{.*\})?(?= )/gm) ?? [];
const settled = () => until("clients are gone", async () => (await server.metric("kubesmb_connections")) === 0);

/** How much each metric grows during `work`. */
async function growth(work: () => Promise<unknown>, metrics: Record<string, Record<string, string>>) {
  const read = () => Promise.all(Object.entries(metrics).map(([name, labels]) => server.metric(name, labels)));
  const before = await read();
  await work();
  return (await read()).map((value, index) => (value ?? 0) - (before[index] ?? 0));
}

async function visit(user: TestUser, name: string) {
  await smbclient(server, `mkdir ${name}; put source ${name}/${name}; ls ${name}/*; get ${name}/${name} /dev/null`, {
    user,
    cwd: server.root,
  });
  await trySmbclient(server, `get missing-${name} /dev/null`, { user });
  await trySmbclient(server, "ls", { user, share: `missing-${name}` });
  await trySmbclient(server, "ls", { user: { name: `stranger-${name}`, password: name } });
}

beforeAll(async () => {
  writeFileSync(server.path("source"), Buffer.alloc(SIZE));
  await visit(alice, "first");
});

test("a share's series exist at zero before it is used", async () => {
  for (const name of [
    "odirs",
    "odirs_opened_total",
    "find_duration_seconds_count",
    "find_entries_total",
    "find_skipped_total",
    "write_bytes_total",
    "read_bytes_total",
    "write_errors_total",
    "open_files",
    "recycle_bin_dropped_total",
  ]) {
    expect(await server.metric(`kubesmb_${name}`, { share: "idle" }), name).toBe(0);
  }
  expect(await server.metric("kubesmb_volume_size_bytes", { share: "idle" })).toBeGreaterThan(0);
});

test("rare refusals and failed logins have a series before the first of them", async () => {
  for (const limit of ["loginTime", "bufferedBytes", "smb1", "watches"]) {
    expect(await server.metric("kubesmb_refusals_total", { limit }), limit).toBe(0);
  }
  for (const reason of ["bad_mic", "bad_signature", "signing_required", "ntlm_disabled", "unsupported_mechanism"]) {
    expect(await server.metric("kubesmb_auth_failures_total", { reason }), reason).toBe(0);
  }
});

test("bytes are counted exactly", async () => {
  const work = () => smbclient(server, "put source a; put source b; get a /dev/null", { cwd: server.root });
  const share = { share: "share" };
  expect(await growth(work, { kubesmb_write_bytes_total: share, kubesmb_read_bytes_total: share })).toEqual([
    2 * SIZE,
    SIZE,
  ]);
});

test("a search counts its odir, its finds, and the entries returned and left out", async () => {
  mkdirSync(server.path("mixed"));
  for (const name of ["a.txt", "b.txt", "c.jpg", "nul.txt"]) writeFileSync(server.path("mixed", name), "");
  const grown = await growth(() => smbclient(server, "ls mixed/*.txt"), {
    kubesmb_odirs_opened_total: {},
    kubesmb_find_duration_seconds_count: { command: "QUERY_DIRECTORY" },
    kubesmb_find_entries_total: {},
    kubesmb_find_examined_total: {},
    kubesmb_find_skipped_total: { reason: "reserved_name" },
    kubesmb_requests_total: { command: "QUERY_DIRECTORY", status: "NO_MORE_FILES" },
  });
  expect(grown).toEqual([1, 2, 2, 4, 1, 1]);
});

test("a failed login is counted once, by its reason", async () => {
  const work = () => trySmbclient(server, "ls", { user: { ...alice, password: "wrong" } });
  expect(await growth(work, { kubesmb_auth_failures_total: { reason: "wrong_password" } })).toEqual([1]);
});

test("gauges follow a client, and fall back when it vanishes", async () => {
  const gauges = () =>
    Promise.all(
      ["connections", "sessions", "open_files", "odirs", "locks"].map((it) => server.metric(`kubesmb_${it}`)),
    );
  writeFileSync(server.path("held"), "");
  await settled();
  const client = await holdOpen(server, alice, "held", 2);
  expect(await gauges()).toEqual([1, 1, 3, 2, 1]);
  expect(await server.metric("kubesmb_oldest_odir_age_seconds")).toBeGreaterThan(0);
  await client.stop("SIGKILL");
  await expect.poll(gauges).toEqual([0, 0, 0, 0, 0]);
});

test("the series do not grow with users, files or connections", async () => {
  const before = series(await server.metrics());
  await Promise.all([alice, bob, admin].flatMap((user) => [1, 2].map((round) => visit(user, `${user.name}-${round}`))));
  expect(series(await server.metrics()).sort()).toEqual(before.sort());
  expect(before.join()).not.toMatch(/alice|stranger|first|127\.0\.0\.1/);
});

test("find latency tells 100 µs from 1 ms, and reaches 30 s", async () => {
  for (const le of ["0.0001", "0.001", "30"]) {
    expect(await server.metric("kubesmb_find_duration_seconds_bucket", { le }), le).toBeDefined();
  }
});

test("promtool finds nothing wrong with the server's metrics or the operator's", async () => {
  for (const input of [await server.metrics(), await new OperatorMetrics().scrape()]) {
    expect(await run("promtool", ["check", "metrics"], { input })).toMatchObject({ code: 0, output: "" });
  }
});

test("docs/metrics.md lists each metric with its type, and no other", async () => {
  const types = (text: string, pattern: RegExp) =>
    [...text.matchAll(pattern)].map(([, name, type]) => `${name} ${type}`);
  const served = [
    ...types(await server.metrics(), /^# TYPE (\w+) (\w+)/gm),
    ...types(await new OperatorMetrics().scrape(), /^# TYPE (kubesmb\w+) (\w+)/gm),
  ];
  const page = readFileSync(join(projectRoot, "docs/metrics.md"), "utf8");
  expect(types(page, /^\| `(\w+)` \| (gauge|counter|histogram) /gm).sort()).toEqual(served.sort());
});

test("the metrics port answers probes, and offers nothing else", async () => {
  const codes = await Promise.all(["/healthz", "/readyz", "/status"].map(async (it) => (await server.get(it)).status));
  expect(codes).toEqual([200, 200, 404]);
});

test("a refusal is counted by its limit", async () => {
  await settled();
  await server.reload({ server: { limits: { maxOdirs: 1 } } });
  const client = await holdOpen(server, alice, "held", 1);
  expect(await growth(() => trySmbclient(server, "ls"), { kubesmb_refusals_total: { limit: "maxOdirs" } })).toEqual([
    1,
  ]);
  await client.stop();
});

test("a removed share's series go with it", async () => {
  await server.reload({ shares: { share: {} } });
  expect(await server.metrics()).not.toContain('share="idle"');
});
