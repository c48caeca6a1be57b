/** `npm run bench:limits`: goes past each default that costs memory, on a new server under a memory cap. */
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { serverForOne } from "../../support/fixture.ts";
import { until } from "../../support/process.ts";
import { SMB1 } from "../../support/smb1-client.ts";
import { connectShare } from "../../support/smb2-client.ts";
import { bystander } from "./excess.ts";
import { loads } from "./loads.ts";
import { memoryCap } from "../../support/memory-cap.ts";

const CAP_BYTES = 256e6;
const BYSTANDER_PAUSE_MS = 50;

function peakMegabytes(pid: number) {
  return Math.round((Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) * 1024) / 1e6);
}

test.each(Object.keys(loads))("%s", async (name) => {
  const server = await serverForOne({ server: SMB1, ...memoryCap(CAP_BYTES) });
  const clients: { disconnect(): void }[] = [];
  const disconnectAll = () => {
    for (const client of clients.splice(0)) client.disconnect();
  };
  onTestFinished(disconnectAll);
  const keep = <Client extends { disconnect(): void }>(client: Client) => {
    clients.push(client);
    return client;
  };
  const connect = async (share?: string) => {
    const tree = await connectShare(server, { share });
    keep(tree.client);
    return tree;
  };

  const isServed = await bystander(server);
  const scene = { over: false, slowestMs: 0 };
  const standBy = async () => {
    while (!scene.over) {
      const began = performance.now();
      await isServed();
      scene.slowestMs = Math.max(scene.slowestMs, Math.round(performance.now() - began));
      await sleep(BYSTANDER_PAUSE_MS);
    }
  };
  const load = async () => {
    await loads[name]({ server, connect, keep });
    disconnectAll();
    await until("only the bystander is left", async () => (await server.metric("kubesmb_sessions")) === 1, 300_000);
  };
  await Promise.all([standBy(), load().finally(() => (scene.over = true))]);
  await isServed();
  console.log(JSON.stringify({ name, peakMegabytes: peakMegabytes(server.pid), slowestMs: scene.slowestMs }));
  expect(server.logs().filter(({ level }) => level === "error")).toEqual([]);
});
