import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "vitest";
import { startPair } from "../../support/pair.ts";
import { until } from "../../support/process.ts";
import { connectShare } from "../../support/smb2-client.ts";

const SOUND = { lost: [], stolen: 0 };

test.concurrent("a server that is alive makes way for a successor, and stays out when it starts again", async (context) => {
  const { expect } = context;
  const { a, b, writer, chooseB } = await startPair(context);
  expect(await b.get("/metrics")).toContain('kubesmb_role{role="standby"} 1');
  const early = connectShare(b);
  chooseB();
  expect(await a.process.exited).toBe(0);
  (await early).client.disconnect();
  await writer.writesOn(1);
  expect(await b.get("/metrics")).toContain('kubesmb_takeovers_total{former="stopped"} 1');

  await a.start();
  await until("it sees its successor", async () => (await a.ownership()).seesServer);
  expect(await writer.finish()).toEqual(SOUND);
  expect([(await a.ownership()).role, (await b.ownership()).role]).toEqual(["waiting", "active"]);
});

test.concurrent.for(["SIGKILL", "SIGSTOP"] as const)(
  "after %s the standby takes over, with the handle, its lock and every answered write",
  async (signal, context) => {
    const { expect } = context;
    const { a, b, writer, claims, chooseB } = await startPair(context);
    a.process.child.kill(signal);
    await until("the standby says so", async () => (await b.ownership()).silent.includes("a"));
    chooseB();
    await b.is("active");
    // The kernel has ended it, though it never ran again.
    expect(a.process.child.signalCode).toBe("SIGKILL");
    await writer.writesOn(1);
    expect(await writer.finish()).toEqual(SOUND);
    expect(await b.get("/metrics")).toContain('kubesmb_takeovers_total{former="silent"} 1');
    expect(readdirSync(claims())).toEqual([expect.stringMatching(/^b\./)]);
  },
);

test.concurrent("a server that crashed serves again in its own pod, and one whose claim is removed ends", async (context) => {
  const { expect } = context;
  const { a, writer, claims } = await startPair(context);
  await a.process.stop("SIGKILL");
  await a.start();
  await writer.writesOn(1);
  expect(await writer.finish()).toEqual(SOUND);

  rmSync(claims(), { recursive: true });
  await a.process.exited;
  expect(a.process.output).toContain("another server has taken the volume over");
});

test.concurrent("nothing is served beside a claim of a newer version", async (context) => {
  const { a, b, writer, claims, chooseB } = await startPair(context);
  await writer.finish();
  await a.process.stop("SIGKILL");
  writeFileSync(join(claims(), "c.1"), '{"format":"kubesmb-claim","version":2}');
  await until("the standby says so", async () => (await b.get("/configz")).includes("has version 2"));
  chooseB();
  await context.expect(connectShare(b)).rejects.toThrow("BAD_NETWORK_NAME");
});
