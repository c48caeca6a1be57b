import { readFileSync } from "node:fs";
import { afterAll, describe, expect, test } from "vitest";
import { statusName } from "../../../server/wire/status.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { serverForAll } from "../../support/fixture.ts";
import { alice, bob } from "../../support/server.ts";
import { frame } from "../../support/smb2-client/client.ts";
import {
  CommandCode,
  connectShare,
  Dialect,
  Disposition,
  Flag,
  LockFlag,
  OplockLevel,
  RELATED_FILE,
  type Reply,
  requests,
  Smb2Client,
  statusOf,
} from "../../support/smb2-client.ts";

const MIB = 1024 * 1024;
const anew = { disposition: Disposition.OVERWRITE_IF };
const names = (replies: Reply[]) => replies.map(({ status }) => statusName(status));

const server = serverForAll();
afterAll(async () => {
  expect(await server.metric("kubesmb_internal_errors_total")).toBe(0);
});

describe("an SMB1 NEGOTIATE", () => {
  function smb1Negotiate(...dialects: string[]) {
    const list = Buffer.from(dialects.map((name) => `\x02${name}\0`).join(""));
    return new Writer().u32(0x424d53ff).u8(0x72).zeros(28).u16(list.length).bytes(list).finish();
  }

  async function offer(...dialects: string[]) {
    const client = await Smb2Client.open(server);
    const { transmit } = client;
    client.transmit = () => transmit(smb1Negotiate("NT LM 0.12", ...dialects));
    const reply = await client.send({ command: CommandCode.NEGOTIATE, body: Buffer.alloc(0) });
    client.transmit = transmit;
    return { client, dialect: reply.body.readUInt16LE(4) };
  }

  test("that offers any SMB2 leads on to SMB 3.1.1", async () => {
    const { client, dialect } = await offer("SMB 2.002", "SMB 2.???");
    expect(dialect).toBe(Dialect.WILDCARD);
    await client.negotiate();
    expect(await statusOf((await client.logIn({ user: alice })).connectTree("share"))).toBe("SUCCESS");
  });

  test("that offers only SMB 2.0.2 settles on it", async () => {
    const { client, dialect } = await offer("SMB 2.002");
    client.dialect = dialect;
    expect(dialect).toBe(Dialect.SMB_2_0_2);
    expect(await statusOf((await client.logIn({ user: alice })).connectTree("share"))).toBe("SUCCESS");
  });

  test("with nothing newer is refused, and the log names the field", async () => {
    const client = await Smb2Client.open(server);
    client.socket.removeAllListeners("data").resume();
    client.transmit(smb1Negotiate("NT LM 0.12"));
    await client.closed;
    await expect.poll(() => server.output).toContain("protocol.smb1");
  });
});

test("a client that sends one byte at a time is served", async () => {
  const client = await Smb2Client.open(server);
  client.transmit = async (message) => {
    for (const byte of frame(message)) await new Promise((sent) => client.socket.write(Buffer.of(byte), sent));
  };
  await client.negotiate();
  const tree = await (await client.logIn({ user: alice })).connectTree("share");
  expect(await tree.write(await tree.create("slowly", anew), "hello")).toBe(5);
});

test("a request before NEGOTIATE ends the connection", async () => {
  await expect((await Smb2Client.open(server)).send(requests.echo())).rejects.toThrow("closed");
});

test("a message id that was never granted ends the connection", async () => {
  const tree = await connectShare(server);
  await expect(tree.send({ ...requests.echo(), messageId: 100_000 })).rejects.toThrow("closed");
});

test("a read must be paid for, and lie within the negotiated size", async () => {
  const tree = await connectShare(server);
  const file = await tree.create("paid", anew);
  expect(await statusOf(tree.send({ ...requests.read(file, 0, MIB), creditCharge: 15 }))).toBe("INVALID_PARAMETER");
  expect(await statusOf(tree.send(requests.read(file, 0, 16 * MIB)))).toBe("INVALID_PARAMETER");
});

test("a short or unknown request costs only itself", async () => {
  const tree = await connectShare(server);
  const file = await tree.create("");
  for (const whole of [requests.create("a"), requests.read(file), requests.queryInfo(file, 5), requests.close(file)]) {
    for (const length of [0, 1, 2, 20]) {
      expect(await statusOf(tree.send({ ...whole, body: whole.body.subarray(0, length) }))).toBe("INVALID_PARAMETER");
    }
  }
  expect(await statusOf(tree.send({ ...requests.echo(), command: 0x7f }))).toBe("INVALID_PARAMETER");
  expect(await statusOf(tree.close(file))).toBe("SUCCESS");
});

test("a handle works only on its own session and tree", async () => {
  const tree = await connectShare(server);
  const file = await tree.create("mine", anew);
  const sibling = await tree.session.connectTree("share");
  const stranger = await (await tree.client.logIn({ user: bob })).connectTree("share");
  expect(await statusOf(sibling.write(file, "x"))).toBe("FILE_CLOSED");
  expect(await statusOf(stranger.write(file, "x"))).toBe("FILE_CLOSED");
  expect(await statusOf(tree.through(stranger.session).write(file, "x"))).toBe("NETWORK_NAME_DELETED");
  const elsewhere = await Smb2Client.connect(server);
  const borrowed = { ...requests.write(file, "x"), sessionId: tree.session.id, treeId: tree.id };
  expect(await statusOf(elsewhere.send(borrowed))).toBe("USER_SESSION_DELETED");
});

test.each([{}, { encrypt: true }])("requests on one handle keep their order, with %o", async (options) => {
  const tree = await connectShare(server, options);
  const file = await tree.create("ordered", anew);
  const data = Buffer.alloc(MIB, "ordered");
  const writes = Array.from({ length: 12 }, (_, index) => tree.send(requests.write(file, data, index * MIB)));
  const size = tree.queryInfo(file, 5);
  const reads = Array.from({ length: 12 }, (_, index) => tree.send(requests.read(file, index * MIB, MIB)));
  const replies = await Promise.all([...writes, ...reads, tree.send(requests.close(file))]);
  expect(new Set(names(replies))).toEqual(new Set(["SUCCESS"]));
  expect((await size).readUInt32LE(8)).toBe(12 * MIB);
});

describe("a compound", () => {
  test("works on the handle that its create made, and pads each reply", async () => {
    const tree = await connectShare(server);
    const replies = await tree.compound([
      requests.create("compound", anew),
      requests.write(RELATED_FILE, "abc"),
      requests.read(RELATED_FILE, 0, 3),
      requests.close(RELATED_FILE),
    ]);
    expect(names(replies)).toEqual(Array(4).fill("SUCCESS"));
    expect(replies.map(({ bytes }) => bytes.length % 8)).toEqual([0, 0, 0, 0]);
    expect(replies[2].body.subarray(16).toString()).toBe("abc\0\0\0\0\0");
  });

  test("fails throughout with its create, but closes after any other failure", async () => {
    const tree = await connectShare(server);
    const rest = [requests.read(RELATED_FILE), requests.close(RELATED_FILE)];
    expect(names(await tree.compound([requests.create("none"), ...rest]))).toEqual(
      Array(3).fill("OBJECT_NAME_NOT_FOUND"),
    );
    expect(names(await tree.compound([requests.create("empty", anew), ...rest]))).toEqual([
      "SUCCESS",
      "END_OF_FILE",
      "SUCCESS",
    ]);
  });

  test("cannot ask for more than 9 MiB", async () => {
    const tree = await connectShare(server);
    const file = await tree.create("large", anew);
    await tree.write(file, "x");
    const replies = await tree.compound([...Array(10).fill(requests.read(file, 0, MIB)), requests.close(file)]);
    expect(names(replies)).toEqual([...Array(9).fill("SUCCESS"), "INSUFFICIENT_RESOURCES", "SUCCESS"]);
  });

  test("goes on after its create has waited for a break", async () => {
    const [holder, tree] = [await connectShare(server), await connectShare(server)];
    const held = await holder.create("awaited", { ...anew, oplock: OplockLevel.BATCH });
    const sent = tree.sendCompound([
      requests.create("awaited"),
      requests.write(RELATED_FILE, "late"),
      requests.close(RELATED_FILE),
    ]);
    expect((await sent[0].interim).flags & (Flag.ASYNC_COMMAND | Flag.SIGNED)).toBe(Flag.ASYNC_COMMAND);
    await holder.close(held);
    expect(names(await Promise.all(sent))).toEqual(Array(3).fill("SUCCESS"));
    expect(readFileSync(server.path("awaited"), "utf8")).toBe("late");
  });
});

describe("a waiting request", () => {
  async function blockedLock(name: string) {
    const tree = await connectShare(server);
    const range = [{ offset: 0, length: 1, flags: LockFlag.EXCLUSIVE }];
    await tree.lock(await tree.create(name, anew), range);
    const file = await tree.create(name);
    const sent = tree.send(requests.lock(file, range));
    await sent.interim;
    return { tree, file, sent };
  }

  test("lets later ones on its handle pass, and is cancelled by its async id", async () => {
    const { tree, file, sent } = await blockedLock("by-async-id");
    expect(await tree.write(file, "x", 10)).toBe(1);
    await tree.cancel(sent);
    expect([await statusOf(sent), (await sent).credits]).toEqual(["CANCELLED", 0]);
  });

  test("is cancelled by its message id", async () => {
    const { tree, sent } = await blockedLock("by-message-id");
    void tree.send({ ...requests.echo(), command: CommandCode.CANCEL, messageId: sent.messageId });
    expect(await statusOf(sent)).toBe("CANCELLED");
  });

  test("is refused when 511 wait already, and the connection goes on", async () => {
    const { tree, file } = await blockedLock("many");
    const lock = requests.lock(file, [{ offset: 0, length: 1, flags: LockFlag.EXCLUSIVE }]);
    for (let batch = 0; batch < 17; batch++)
      await Promise.all(Array.from({ length: 30 }, () => tree.send(lock).interim));
    expect(await statusOf(tree.send(lock))).toBe("INSUFFICIENT_RESOURCES");
    expect(await statusOf(tree.close(file))).toBe("SUCCESS");
  });
});

test("requests are counted by command and status, and connections by dialect", async () => {
  const tree = await connectShare(server, { dialect: Dialect.SMB_3_0_2 });
  await tree.send(requests.flush(RELATED_FILE));
  expect(await server.metric("kubesmb_requests_total", { command: "FLUSH", status: "FILE_CLOSED" })).toBe(1);
  const connections = () => server.metric("kubesmb_connections", { dialect: "3.0.2" });
  expect(await connections()).toBe(1);
  tree.client.disconnect();
  await expect.poll(connections).toBe(0);
});
