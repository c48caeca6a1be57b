/** The limits that no test beside their code goes past. */
import { mkdirSync, symlinkSync } from "node:fs";
import { afterEach, beforeAll, expect, test } from "vitest";
import { FileClass } from "../../../server/fscc/file-class.ts";
import { encodeEas } from "../../../server/fscc/ea.ts";
import { Fsctl } from "../../../server/fscc/fsctl.ts";
import { Com } from "../../../server/smb1/codes.ts";
import { Status } from "../../../server/wire/status.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { useServer } from "../../support/fixture.ts";
import { until } from "../../support/process.ts";
import { bind, call, LSARPC, SRVSVC } from "../../support/rpc-client.ts";
import { alice } from "../../support/server.ts";
import {
  andx,
  block,
  connectSmb1,
  Find,
  findFirst,
  findNext,
  openFile,
  SMB1,
  trans2,
  Trans2,
} from "../../support/smb1-client.ts";
import { Disposition, LockFlag, requests, Smb2Client, statusOf } from "../../support/smb2-client.ts";
import { ntlmNegotiate } from "../../support/smb2-client/ntlm.ts";
import { beginCall, beginTransactions, bystander, queueForLock, times, untilRefused } from "./excess.ts";

const limits = { maxSessions: 40, maxOpenFiles: 50, maxLocks: 2000 };
const fixture = useServer({ server: { ...SMB1, limits } });
const disposition = Disposition.OPEN_IF;
const refusals = (limit: string) => fixture.server.metric("kubesmb_refusals_total", { limit });

let isServed: () => Promise<void>;
beforeAll(async () => {
  isServed = await bystander(fixture.server);
});
afterEach(() => isServed());

/** Those of the test before have gone, and only the bystander's is left. */
const alone = (gauge: string) => until(`${gauge} is 1`, async () => (await fixture.server.metric(gauge)) === 1);

test("a session past the limit is refused, until one logs off", async () => {
  await alone("kubesmb_sessions");
  const { client, session } = await fixture.connect();
  for (let count = 2; count < limits.maxSessions; count++) await client.logIn({ user: alice });
  expect(await statusOf(client.logIn({ user: alice }))).toBe("INSUFFICIENT_RESOURCES");
  await session.send(requests.logoff());
  await client.logIn({ user: alice });
});

test("logins that are never finished do not keep a user out", async () => {
  await alone("kubesmb_sessions");
  const strangers = await Promise.all([0, 1, 2].map(() => Smb2Client.connect(fixture.server)));
  for (const client of strangers)
    for (let count = 0; count < 16; count++) await client.send(requests.sessionSetup(ntlmNegotiate)).catch(() => {});
  const status = await statusOf(fixture.connect());
  for (const client of strangers) client.disconnect();
  expect(status).toBe("SUCCESS");
});

test("an open past the limit is refused, until a file is closed", async () => {
  await alone("kubesmb_open_files");
  const tree = await fixture.connect();
  const first = await tree.create("");
  expect(await untilRefused(100, () => tree.send(requests.create("")), 1)).toEqual({
    granted: limits.maxOpenFiles - 2,
    refusal: "TOO_MANY_OPENED_FILES",
  });
  expect(await refusals("maxOpenFiles")).toBe(1);
  await tree.close(first);
  await tree.create("");
  tree.client.disconnect();
  await alone("kubesmb_open_files");
});

test("opens that come all at once do not pass the limit", async () => {
  await alone("kubesmb_open_files");
  const tree = await fixture.connect();
  const statuses = await times(200, (index) => statusOf(tree.create(`at once ${index}`, { disposition })));
  expect(new Set(statuses)).toEqual(new Set(["SUCCESS", "TOO_MANY_OPENED_FILES"]));
  expect(await fixture.server.metric("kubesmb_open_files")).toBeLessThanOrEqual(limits.maxOpenFiles);
  tree.client.disconnect();
  await alone("kubesmb_open_files");
});

test("a request for more locks than are left takes none", async () => {
  const tree = await fixture.connect();
  const file = await tree.create("locked", { disposition });
  const flags = LockFlag.EXCLUSIVE | LockFlag.FAIL_IMMEDIATELY;
  const lock = (length: number) =>
    statusOf(
      tree.lock(
        file,
        Array.from({ length }, (_, offset) => ({ offset, length: 1, flags })),
      ),
    );
  expect([await lock(limits.maxLocks + 1), await lock(limits.maxLocks)]).toEqual(["INSUFFICIENT_RESOURCES", "SUCCESS"]);
  await tree.close(file);
});

test("an SMB1 connection has 1,024 requests that wait", async () => {
  const client = await connectSmb1(fixture.server);
  expect(await queueForLock(client, "queued")).toBe("INSUFFICIENT_RESOURCES");
  expect(await refusals("waitingRequests")).toBe(1);
  client.disconnect();
});

test("unfinished calls and transactions give way to newer ones, oldest first", async () => {
  const tree = await fixture.connect({ share: "IPC$" });
  const [pipe, idle] = [await beginCall(tree), await tree.create("srvsvc")];
  const clients = await times(5, () => connectSmb1(fixture.server));
  for (const client of clients) await beginTransactions(client);
  expect(await refusals("bufferedBytes")).toBeGreaterThan(10);
  expect(await statusOf(tree.write(pipe, "more"))).toBe("PIPE_DISCONNECTED");
  expect(await statusOf(tree.ioctl(idle, Fsctl.PIPE_TRANSCEIVE, bind(SRVSVC)))).toBe("SUCCESS");
  const level = new Writer().u16(1).finish();
  expect((await trans2(clients[0], Trans2.QUERY_FS, level, { pieceSize: 1 })).status).toBe("SUCCESS");
  for (const client of clients) client.disconnect();
});

test("a session has 1,024 trees", async () => {
  const { session } = await fixture.connect();
  expect(await untilRefused(2000, () => session.send(requests.treeConnect("\\\\server\\share")))).toEqual({
    granted: 1023,
    refusal: "INSUFFICIENT_RESOURCES",
  });
});

test("a session has 32 channels", async () => {
  const { session, client } = await fixture.connect();
  const others = await Promise.all(
    Array.from({ length: 32 }, () => Smb2Client.connect(fixture.server, { guid: client.guid })),
  );
  const statuses: string[] = [];
  for (const other of others) statuses.push(await statusOf(other.logIn({ user: alice, bindTo: session })));
  for (const other of others) other.disconnect();
  expect(statuses).toEqual([...Array(31).fill("SUCCESS"), "INSUFFICIENT_RESOURCES"]);
});

test("a session has 2,048 pipes, and a pipe 64 policy handles", async () => {
  const tree = await fixture.connect({ share: "IPC$" });
  const pipe = await tree.create("lsarpc");
  expect(await untilRefused(2100, () => tree.send(requests.create("srvsvc")))).toEqual({
    granted: 2047,
    refusal: "INSUFFICIENT_RESOURCES",
  });
  await tree.ioctl(pipe, Fsctl.PIPE_TRANSCEIVE, bind(LSARPC));
  const results: number[] = [];
  while (results.length < 65)
    results.push(
      (
        await tree.ioctl(
          pipe,
          Fsctl.PIPE_TRANSCEIVE,
          call(44, (ndr) => ndr),
        )
      )
        .subarray(-4)
        .readUInt32LE(),
    );
  expect(results).toEqual([...Array(64).fill(Status.SUCCESS), Status.INSUFFICIENT_RESOURCES]);
});

test("a path has 256 parts of 255 characters, and 40 links", async () => {
  const tree = await fixture.connect();
  mkdirSync(fixture.server.path("d/".repeat(256)), { recursive: true });
  symlinkSync("loop", fixture.server.path("loop"));
  const paths = [`${"d/".repeat(255)}f`, `${"d/".repeat(256)}f`, "n".repeat(255), "n".repeat(256), "loop/f"];
  expect(await Promise.all(paths.map((path) => statusOf(tree.create(path, { disposition }))))).toEqual([
    "SUCCESS",
    "OBJECT_NAME_INVALID",
    "SUCCESS",
    "OBJECT_NAME_INVALID",
    "OBJECT_PATH_NOT_FOUND",
  ]);
});

test("a file's size and its extended attributes are bounded", async () => {
  const tree = await fixture.connect();
  const file = await tree.create("large", { disposition });
  expect(await statusOf(tree.write(file, "x", 0xfffffff0000))).toBe("INVALID_PARAMETER");
  const set = (name: string) =>
    statusOf(tree.setInfo(file, FileClass.FULL_EA, encodeEas([{ name, value: Buffer.alloc(40_000) }]).bytes));
  expect([await set("ONE"), await set("TWO")]).toEqual(["SUCCESS", "EA_TOO_LARGE"]);
});

test("a compound of more than 128 requests ends its connection", async () => {
  const tree = await fixture.connect();
  const echoes = (count: number) => tree.compound(Array(count).fill(requests.echo()), { related: false });
  expect(await echoes(128)).toHaveLength(128);
  await expect(echoes(129)).rejects.toThrow("closed");
});

test("an SMB1 connection has 1,024 trees and 64 pipes", async () => {
  const client = await connectSmb1(fixture.server, { share: "IPC$" });
  for (let count = 0; count < 64; count++) await openFile(client, "srvsvc");
  await expect(openFile(client, "srvsvc")).rejects.toThrow("TOO_MANY_OPENED_FILES");
  const replies = await Promise.all(Array.from({ length: 1024 }, () => client.treeConnect("share")));
  client.disconnect();
  expect(replies.map(({ status }) => status).filter((status) => status !== "SUCCESS")).toEqual([
    "INSUFFICIENT_RESOURCES",
  ]);
});

test("SMB1's chains, transactions and echoes are bounded", async () => {
  const client = await connectSmb1(fixture.server);
  const { fid } = await openFile(client, "chained");
  const read = (index: number, count: number) =>
    block(
      andx(index + 1 < count ? Com.READ_ANDX : undefined, 32 + 27 * (index + 1))
        .u16(fid)
        .zeros(18),
    );
  const chain = async (count: number) =>
    (
      await client.reply(
        client.send(Com.READ_ANDX, Buffer.concat(Array.from({ length: count }, (_, index) => read(index, count)))),
      )
    ).status;
  expect(await chain(8)).toBe("SUCCESS");
  expect(await chain(9)).not.toBe("SUCCESS");

  const announced = new Writer().zeros(3).u32(0).u32(0x28001).zeros(25).u16(3);
  expect((await client.request(Com.NT_TRANSACT, announced)).status).toBe("INSUFF_SERVER_RESOURCES");

  const before = client.traffic.length;
  await client.request(Com.ECHO, new Writer().u16(0xffff), Buffer.from("x"));
  await client.request(Com.QUERY_INFORMATION_DISK);
  client.disconnect();
  expect(client.traffic.slice(before).filter(({ sent, message }) => !sent && message[4] === Com.ECHO)).toHaveLength(
    100,
  );
});

test("a hundred searches that take turns each give every name once", async () => {
  const names = Array.from({ length: 12 }, (_, index) => `name${index}`).sort();
  fixture.put(...names.map((name) => `searched/${name}`));
  const client = await connectSmb1(fixture.server);
  const searches = await Promise.all(
    Array.from({ length: 100 }, () => findFirst(client, "\\searched\\*", { count: 3 })),
  );
  for (const { id, names: first } of searches) {
    const rest = await findNext(client, id, { flags: Find.CONTINUE });
    expect([...first, ...rest.names].sort()).toEqual(names);
  }
  client.disconnect();
});
