import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { useServer } from "../../support/fixture.ts";
import { alice } from "../../support/server.ts";
import { ntlmAuthenticate, ntlmNegotiate } from "../../support/smb2-client/ntlm.ts";
import {
  CommandCode,
  contexts,
  Disposition,
  Flag,
  LockFlag,
  RELATED_FILE,
  type Reply,
  requests,
  Smb2Client,
  statusOf,
} from "../../support/smb2-client.ts";

const fx = useServer({ share: { guest: "ReadOnly" } });
const anew = { disposition: Disposition.OVERWRITE_IF };
const DELETE = 0x10000;
const SET_SPARSE = 0x000900c4;

/** Whether each reply is a final one in its own right, and whether another follows it in its message. */
const shapeOf = (replies: Reply[]) =>
  replies.map(({ flags, nextCommand }) => `${flags & Flag.ASYNC_COMMAND ? "async" : "sync"}${nextCommand ? "+" : ""}`);

test("the last reply of a bare NTLMSSP login has 72 bytes", async () => {
  const client = await Smb2Client.connect(fx.server);
  const { body, sessionId } = await client.send(requests.sessionSetup(ntlmNegotiate));
  const { token } = await ntlmAuthenticate(body.subarray(8), alice);
  const { status, bytes } = await client.send({ ...requests.sessionSetup(token), sessionId });
  expect([status, bytes.length]).toEqual([0, 72]);
});

test("only an error has a byte for its empty variable part", async () => {
  const tree = await fx.connect();
  const file = await tree.create("lengths", anew);
  for (const [request, length] of [
    [requests.create("lengths"), 152],
    [requests.write(file, "data"), 80],
    [requests.read(file, 0, 0), 80],
    [requests.read(file, 0, 1), 81],
    [requests.ioctl(file, SET_SPARSE), 112],
    [requests.create("missing"), 73],
  ] as const) {
    expect([request.command, (await tree.send(request)).bytes.length]).toEqual([request.command, length]);
  }
});

test("a guest that signs its requests gets no signature back, even with an error", async () => {
  const tree = await fx.connect({ user: { name: "guest", password: "" } });
  const { flags } = await tree.send({ ...requests.create("missing", { access: 1 }), flags: Flag.SIGNED });
  expect(flags & Flag.SIGNED).toBe(0);
});

test("a rename that waits for another client's lease is answered with the rest of its compound", async () => {
  const [holder, mac] = [await fx.connect(), await fx.connect()];
  const key = Buffer.alloc(16, 1);
  await holder.create("leased", { ...anew, contexts: [contexts.lease(key, 3)] });
  const replies = mac.compound([
    requests.create("leased", { access: DELETE }),
    requests.rename(RELATED_FILE, "renamed"),
    requests.close(RELATED_FILE),
  ]);
  await holder.client.nextBreak();
  await holder.acknowledgeLease(key, 1);
  expect(shapeOf(await replies)).toEqual(["sync+", "sync+", "sync"]);
  expect((await replies).map(({ status }) => status)).toEqual([0, 0, 0]);
});

test("a lone rename gets no interim reply while it waits for a lease", async () => {
  const [holder, other] = [await fx.connect(), await fx.connect()];
  const key = Buffer.alloc(16, 4);
  await holder.create("held", { ...anew, contexts: [contexts.lease(key, 3)] });
  const renamed = other.rename(await other.create("held", { access: DELETE }), "moved");
  await holder.client.nextBreak();
  await holder.acknowledgeLease(key, 1);
  expect(shapeOf([await renamed])).toEqual(["sync"]);
});

test("a lock that waits at the end of a compound holds the replies back, and its message id cancels it", async () => {
  const [holder, other] = [await fx.connect(), await fx.connect()];
  const range = [{ offset: 0, length: 1, flags: LockFlag.EXCLUSIVE }];
  await holder.lock(await holder.create("locked", anew), range);
  const [created, locked] = other.sendCompound([requests.create("locked"), requests.lock(RELATED_FILE, range)]);
  void other.send({ ...requests.echo(), command: CommandCode.CANCEL, messageId: locked.messageId, credits: 0 });
  expect(await statusOf(locked)).toBe("CANCELLED");
  expect(shapeOf([await created, await locked])).toEqual(["sync+", "sync"]);
});

test("a CHANGE_NOTIFY at the end of a compound lets the replies before it go", async () => {
  const tree = await fx.connect();
  const [created, watching] = tree.sendCompound([requests.create(""), requests.changeNotify(RELATED_FILE)]);
  expect(shapeOf([await created, await watching.interim])).toEqual(["sync+", "async"]);
});

test("a durable open that names no timeout is told 180 s", async () => {
  const asked = [contexts.lease(Buffer.alloc(16, 2), 7, 0), contexts.durableV2(Buffer.alloc(16, 3))];
  const file = await (await fx.connect()).create("durable", { ...anew, contexts: asked });
  expect(file.contexts.get("DH2Q").readUInt32LE(0)).toBe(180_000);
});

test.each([{}, { encrypt: true }])("8 MiB are written and read in one request, with %j", async (options) => {
  const tree = await fx.connect(options);
  await tree.call({ ...requests.echo(), credits: 1024 });
  const data = randomBytes(8 * 1024 * 1024);
  const file = await tree.create("large", anew);
  expect(await tree.write(file, data)).toBe(data.length);
  expect((await tree.read(file, 0, data.length)).equals(data)).toBe(true);
  expect(await statusOf(tree.read(file, 0, data.length + 1))).toBe("INVALID_PARAMETER");
  const [, read] = await tree.compound([
    requests.create("large"),
    requests.read(RELATED_FILE, 0, data.length),
    requests.close(RELATED_FILE),
  ]);
  expect(read.body.subarray(16).equals(data)).toBe(true);
});
