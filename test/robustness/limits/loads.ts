/** Each load goes past one default limit, and checks how it is refused. */
import { mkdirSync, writeFileSync } from "node:fs";
import { expect } from "vitest";
import { Status } from "../../../server/wire/status.ts";
import { until } from "../../support/process.ts";
import { alice, type TestServer } from "../../support/server.ts";
import { connectSmb1 } from "../../support/smb1-client.ts";
import { check } from "../../support/smb2-client/client.ts";
import { Disposition, LockFlag, requests, Smb2Client, type Smb2Tree, statusOf } from "../../support/smb2-client.ts";
import { beginCall, beginTransactions, queueForLock, times, untilRefused } from "./excess.ts";

const MIB = 1024 * 1024;
const LIST = { access: 1 };
const CREATE = { disposition: Disposition.OPEN_IF };
const NO_ROOM = "INSUFFICIENT_RESOURCES";

type Load = (scene: {
  server: TestServer;
  connect: (share?: string) => Promise<Smb2Tree>;
  /** Disconnects the client afterwards. */
  keep: <Client extends { disconnect(): void }>(client: Client) => Client;
}) => Promise<unknown>;

const refused = (server: TestServer, limit: string, count = 1) =>
  until(
    `${limit} is reached`,
    async () => ((await server.metric("kubesmb_refusals_total", { limit })) ?? 0) >= count,
    120_000,
  );

function orInterim(tree: Smb2Tree, request: requests.RawRequest) {
  const sent = tree.send(request);
  return Promise.race([sent, sent.interim]);
}

const ranges = (first: number, length: number) =>
  Array.from({ length }, (_, index) => ({
    offset: first + index,
    length: 1,
    flags: LockFlag.EXCLUSIVE | LockFlag.FAIL_IMMEDIATELY,
  }));

/** The start of a message of `announced` bytes. */
const begun = (announced: number, sent: number) =>
  Buffer.concat([Buffer.of(0, announced >> 16, announced >> 8, announced)], 4 + sent);

export const loads: Record<string, Load> = {
  async connections({ connect }) {
    for (let count = 0; count < 4095; count += 15) await times(15, () => connect());
    await expect(connect()).rejects.toThrow("closed");
  },
  async "strangers that stop in a message until their time is up"({ server, keep }) {
    for (let count = 0; count < 4000; count++) keep(await Smb2Client.open(server)).socket.write(begun(65_536, 60_000));
    await refused(server, "loginTime");
  },
  async "messages that are too large"({ server, connect, keep }) {
    await times(100, async () => keep(await Smb2Client.open(server)).socket.write(begun(65_537, 60_000)));
    await times(100, async () => (await connect()).client.socket.write(begun(0xffffff, MIB)));
    await refused(server, "messageSize", 200);
  },
  async "users that stop in the largest message"({ server, connect }) {
    const start = begun(8 * MIB, 8 * MIB - 1);
    for (const { client } of await times(200, () => connect())) client.socket.write(start);
    await refused(server, "bufferedBytes", 8);
  },
  async "users that stop reading"({ server, connect }) {
    writeFileSync(server.path("large"), Buffer.alloc(8 * MIB));
    const readers = await times(200, async () => {
      const tree = await connect();
      check(await tree.send({ ...requests.echo(), credits: 1024 }));
      return { tree, file: await tree.create("large", LIST) };
    });
    for (const [index, { tree, file }] of readers.entries()) {
      const size = MIB * 2 ** (3 - (index % 4));
      tree.client.socket.pause();
      for (let asked = 0; asked < 32 * MIB; asked += size) void tree.send(requests.read(file, 0, size));
    }
    await refused(server, "bufferedBytes", 8);
  },
  async sessions({ connect }) {
    const { client } = await connect();
    for (let count = 2; count < 8192; count += 10) await times(10, () => client.logIn({ user: alice }));
    expect(await statusOf(client.logIn({ user: alice }))).toBe(NO_ROOM);
  },
  async trees({ connect }) {
    for (const { session } of await times(200, () => connect())) {
      expect((await untilRefused(1100, () => session.send(requests.treeConnect("share")))).refusal).toBe(NO_ROOM);
    }
  },
  async "open files"({ server, connect }) {
    const tree = await connect();
    const { granted } = await untilRefused(17_000, (index) => tree.send(requests.create(`f${index}`, CREATE)));
    await refused(server, "maxOpenFiles");
    expect(granted).toBeLessThan(16_384);
  },
  async odirs({ server, connect }) {
    for (let index = 0; index < 3000; index++) writeFileSync(server.path(`an entry with a long name ${index}`), "");
    const tree = await connect();
    const search = async () => tree.send(requests.queryDirectory(await tree.create("", LIST), "*", { size: 1024 }));
    expect(await untilRefused(5000, search)).toEqual({ granted: 4096, refusal: "TOO_MANY_OPENED_FILES" });
  },
  async "odirs that stop deep in a large folder"({ server, connect }) {
    for (let index = 0; index < 12_000; index++) writeFileSync(server.path(`an entry with a long name ${index}`), "");
    const tree = await connect();
    for (let count = 0; count < 100; count++) {
      const folder = await tree.create("", LIST);
      for (let page = 0; page < 3; page++) await tree.queryDirectory(folder);
    }
  },
  async "locks on one file, with requests that wait for them"({ connect }) {
    const tree = await connect();
    const file = await tree.create("locked", CREATE);
    await tree.lock(file, ranges(0, 1024));
    for (const rival of await times(16, () => connect())) {
      const theirs = await rival.create("locked");
      const wait = (index: number) =>
        orInterim(rival, requests.lock(theirs, [{ offset: index % 1024, length: 1, flags: LockFlag.EXCLUSIVE }]));
      expect(await untilRefused(600, wait)).toEqual({ granted: 511, refusal: NO_ROOM });
    }
    const lock = (index: number) => tree.send(requests.lock(file, ranges(1024 * (index + 1), 1024)));
    expect(await untilRefused(200, lock, 1)).toEqual({ granted: 128 - 8 - 1, refusal: NO_ROOM });
  },
  async "watches, each on its own folder"({ server, connect }) {
    const trees = await times(32, () => connect());
    const watch = async (index: number) => {
      const tree = trees[index % trees.length];
      mkdirSync(server.path(`d${index}`));
      return orInterim(tree, requests.changeNotify(await tree.create(`d${index}`, LIST)));
    };
    expect(await untilRefused(9000, watch)).toEqual({ granted: 8192, refusal: NO_ROOM });
  },
  async "watches that no request waits on"({ server, connect }) {
    const tree = await connect();
    const watch = async (index: number) => {
      mkdirSync(server.path(`d${index}`));
      const sent = tree.send(requests.changeNotify(await tree.create(`d${index}`, LIST)));
      const reply = await Promise.race([sent, sent.interim]);
      if (reply.status === Status.PENDING) await Promise.all([tree.cancel(sent), sent]);
      return reply;
    };
    expect(await untilRefused(9000, watch)).toEqual({ granted: 8192, refusal: NO_ROOM });
  },
  async "SMB1 requests that wait"({ server, keep }) {
    for (let count = 0; count < 20; count++) {
      const client = keep(await connectSmb1(server));
      expect(await queueForLock(client, `queued ${count}`)).toBe(NO_ROOM);
    }
  },
  async "unfinished SMB1 transactions"({ server, keep }) {
    for (let count = 0; count < 100; count++) await beginTransactions(keep(await connectSmb1(server)));
    await refused(server, "bufferedBytes");
  },
  async "pipes with unfinished calls"({ connect }) {
    for (const tree of await times(64, () => connect("IPC$"))) await times(64, () => beginCall(tree));
    expect(await statusOf(beginCall(await connect("IPC$")))).toBe(NO_ROOM);
  },
  async "the deepest paths"({ server, connect }) {
    const folder = "fourteen chars/".repeat(255);
    mkdirSync(server.path(folder), { recursive: true });
    const tree = await connect();
    const open = (index: number) => tree.send(requests.create(`${folder}${index}`, CREATE));
    expect((await untilRefused(2000, open)).refusal).toBe("none");
    expect(await statusOf(tree.create(`${folder}d/f`, CREATE))).toBe("OBJECT_NAME_INVALID");
  },
};
