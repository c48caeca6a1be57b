/** `npm run bench:limits`: goes past each default that costs memory, on a new server, and checks its peak. */
import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { Com } from "../../../server/smb1/codes.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { until } from "../../support/process.ts";
import { alice, startTestServer, type TestServer } from "../../support/server.ts";
import { block, connectSmb1, SMB1 } from "../../support/smb1-client.ts";
import { check } from "../../support/smb2-client/client.ts";
import {
  connectShare,
  Disposition,
  LockFlag,
  requests,
  Smb2Client,
  type Smb2Tree,
  statusOf,
} from "../../support/smb2-client.ts";
import { bystander, untilRefused } from "./excess.ts";

const CAP_MB = 256;
const MIB = 1024 * 1024;
const LIST = { access: 1 };
const times = <T>(length: number, make: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length }, (_, index) => make(index)));
const proc = (pid: number, file: string, field: string) =>
  Number(new RegExp(`${field}\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/${file}`, "utf8"))?.[1]);

type Excess = (
  server: TestServer,
  connect: () => Promise<Smb2Tree>,
  keep: (client: { disconnect(): void }) => void,
) => Promise<unknown>;

const excesses: Record<string, Excess> = {
  async connections(server, connect) {
    for (let count = 0; count < 4095; count += 15) await times(15, connect);
    await expect(connect()).rejects.toThrow("closed");
  },
  async sessions(_, connect) {
    const { client } = await connect();
    for (let count = 2; count < 8192; count += 10) await times(10, () => client.logIn({ user: alice }));
    expect(await statusOf(client.logIn({ user: alice }))).toBe("INSUFFICIENT_RESOURCES");
  },
  /** As far as the limit or the process's descriptors go. */
  async "open files"(_, connect) {
    const tree = await connect();
    const result = await untilRefused(70_000, (index) =>
      tree.send(requests.create(`f${index}`, { disposition: Disposition.OPEN_IF })),
    );
    expect(result.refusal).toBe("TOO_MANY_OPENED_FILES");
    return result;
  },
  async odirs(server, connect) {
    for (let index = 0; index < 300; index++) writeFileSync(server.path(`entry ${index}`), "");
    const tree = await connect();
    const result = await untilRefused(17_000, async () =>
      tree.send(requests.queryDirectory(await tree.create("", LIST), "*", { size: 1024 })),
    );
    expect(result.refusal).toBe("TOO_MANY_OPENED_FILES");
    return result;
  },
  async locks(_, connect) {
    const tree = await connect();
    const ranges = Array.from({ length: 256 }, (_, offset) => ({
      offset,
      length: 1,
      flags: LockFlag.EXCLUSIVE | LockFlag.FAIL_IMMEDIATELY,
    }));
    const lock = async (index: number) =>
      tree.send(requests.lock(await tree.create(`f${index}`, { disposition: Disposition.OPEN_IF }), ranges));
    expect(await untilRefused(600, lock, 1)).toEqual({ granted: 512, refusal: "INSUFFICIENT_RESOURCES" });
  },
  async watches(_, connect) {
    const trees = await times(32, connect);
    const watch = async (index: number) => {
      const tree = trees[index % trees.length];
      const sent = tree.send(requests.changeNotify(await tree.create("", LIST)));
      return Promise.race([sent, sent.interim]);
    };
    expect(await untilRefused(17_000, watch)).toEqual({ granted: 8192, refusal: "INSUFFICIENT_RESOURCES" });
  },
  async "waiting requests, on 100 connections"(_, connect) {
    for (const tree of await times(100, connect)) {
      const folder = await tree.create("", LIST);
      const watch = () => {
        const sent = tree.send(requests.changeNotify(folder));
        return Promise.race([sent, sent.interim]);
      };
      expect((await untilRefused(1100, watch)).refusal).toBe("INSUFFICIENT_RESOURCES");
    }
  },
  async "trees, in 200 sessions"(_, connect) {
    for (const { session } of await times(200, connect)) {
      expect((await untilRefused(1100, () => session.send(requests.treeConnect("share")))).refusal).toBe(
        "INSUFFICIENT_RESOURCES",
      );
    }
  },
  async "200 clients that stop reading"(server, connect) {
    writeFileSync(server.path("large"), Buffer.alloc(MIB));
    const readers = await times(200, async () => {
      const tree = await connect();
      check(await tree.send({ ...requests.echo(), credits: 1024 }));
      return { tree, file: await tree.create("large", LIST) };
    });
    for (const { tree, file } of readers) {
      tree.client.socket.pause();
      for (let count = 0; count < 32; count++) void tree.send(requests.read(file, 0, MIB));
    }
    await until(
      "a stalled client is dropped",
      () => server.metric("kubesmb_refusals_total", { limit: "bufferedBytes" }),
      300_000,
    );
  },
  async "4,000 strangers that stop in a message"(server, _, keep) {
    const start = Buffer.concat([Buffer.of(0, 1, 0, 0)], 60_000);
    for (let count = 0; count < 4000; count++) {
      const client = await Smb2Client.open(server);
      keep(client);
      client.socket.write(start);
    }
    await sleep(2000);
  },
  async "unfinished SMB1 transactions, on 100 connections"(server, _, keep) {
    const words = new Writer().zeros(3).u32(0).u32(0x20000).zeros(16).u32(60_000).u32(76).u8(0).u16(3);
    const first = block(words, Buffer.alloc(60_003));
    for (let count = 0; count < 100; count++) {
      const client = await connectSmb1(server);
      keep(client);
      await times(50, () => client.reply(client.send(Com.NT_TRANSACT, first)));
      client.traffic.length = 0;
    }
  },
};

test.each(Object.keys(excesses))("%s", async (name) => {
  const server = await startTestServer({ server: SMB1 });
  const clients: { disconnect(): void }[] = [];
  onTestFinished(async () => {
    for (const client of clients) client.disconnect();
    await server.stop();
  }, 120_000);
  const connect = async () => {
    const tree = await connectShare(server);
    clients.push(tree.client);
    return tree;
  };
  const isServed = await bystander(server);
  const result = await excesses[name](server, connect, (client) => clients.push(client));
  await isServed();
  const peakMegabytes = Math.round((proc(server.pid, "status", "VmHWM:") * 1024) / 1e6);
  console.log(JSON.stringify({ name, peakMegabytes, result }));
  expect(peakMegabytes).toBeLessThan(CAP_MB);
});
