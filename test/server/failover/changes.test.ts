/** The config, or the folder itself, changes under servers that take part in failover. */
import { mkdirSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { test } from "vitest";
import { encodeClaim } from "../../../server/failover/claim-file.ts";
import { LEASE_MS } from "../../../server/failover/rules.ts";
import { startPair } from "../../support/pair.ts";
import { until } from "../../support/process.ts";
import { connectShare } from "../../support/smb2-client.ts";

const IN_SUBFOLDER = { storage: { claimName: "data", subPath: "sub" } };

test.concurrent("a server whose last writable share becomes read-only outlives its claim", async (context) => {
  const { a, writer, claims } = await startPair(context);
  await writer.finish();
  a.hear(1, a, { readOnly: true });
  await until("its claim is gone", () => readdirSync(claims()).length === 0);
  context.expect(await Promise.race([a.process.exited, sleep(LEASE_MS, "runs")])).toBe("runs");
  (await connectShare(a)).client.disconnect();
});

test.concurrent("a standby contends in the folder that has taken the place of the one that it watched", async (context) => {
  const { a, b, folder, writer, claims } = await startPair(context);
  await writer.finish();
  for (const pod of [a, b]) pod.hear(1, a, IN_SUBFOLDER);
  await until("the first folder is given up", () => readdirSync(claims()).length === 0);
  await a.process.stop("SIGKILL");
  await until("the standby says so", async () => (await b.ownership()).silent.includes("a"));
  renameSync(join(folder, "sub"), join(folder, "damaged"));
  await a.start();
  await a.is("active");

  b.hear(2, b, IN_SUBFOLDER);
  await b.is("active");
  const owners = readdirSync(join(folder, "sub", ".kubesmb", basename(claims())));
  context.expect(owners).toEqual([context.expect.stringMatching(/^b\./)]);
  context.expect(await a.process.exited).toBe(0);
});

test.concurrent("a share that waits for another server's claim is not reported as served", async (context) => {
  const { a, folder, writer, claims } = await startPair(context);
  await writer.finish();
  const taken = join(folder, "sub", ".kubesmb", basename(claims()));
  mkdirSync(taken, { recursive: true });
  writeFileSync(join(taken, "c.1"), encodeClaim({ term: 9, serving: true, beat: 1, waitMs: 600_000 }));
  a.hear(1, a, IN_SUBFOLDER);
  await until("the first folder is given up", () => readdirSync(claims()).length === 0);
  context.expect(await a.get("/configz")).toContain("another server may still write");
});
