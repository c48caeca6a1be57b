import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { FileClass } from "../../../server/fscc/file-class.ts";
import { Com } from "../../../server/smb1/codes.ts";
import { PASSTHROUGH } from "../../../server/smb1/levels.ts";
import { Attribute } from "../../../server/wire/attributes.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { reader } from "../../support/server.ts";
import {
  andx,
  block,
  closeFile,
  locking,
  OPLOCK_BREAK_MID,
  openFile,
  setAttributes,
  trans2,
} from "../../support/smb1-client.ts";
import { smb1Fixture } from "./fixture.ts";

const QUERY_FILE_INFORMATION = 7;
const fixture = smb1Fixture();
const { connect, folder } = fixture;
const list = (path: string) => readdirSync(fixture.server.path(path)).sort();
const withAttributes = (attributes = 0) => new Writer().u16(attributes);

test("a wildcard delete takes the files that match, and no folder or hidden file", async () => {
  const client = await connect();
  const path = folder(["a.tmp", "b.tmp", "hidden.tmp", "keep.txt"]);
  mkdirSync(fixture.server.path(path, "folder.tmp"));
  await setAttributes(client, `${path}\\hidden.tmp`, Attribute.HIDDEN);
  const remove = async (attributes) =>
    (await client.request(Com.DELETE, withAttributes(attributes), client.paths(`${path}\\*.tmp`))).status;
  expect([await remove(Attribute.DIRECTORY), list(path)]).toEqual([
    "SUCCESS",
    ["folder.tmp", "hidden.tmp", "keep.txt"],
  ]);
  expect(await remove(0)).toBe("NO_SUCH_FILE");
  expect([await remove(Attribute.HIDDEN), list(path)]).toEqual(["SUCCESS", ["folder.tmp", "keep.txt"]]);
});

test.each([
  ["missing", "OBJECT_NAME_NOT_FOUND"],
  ["missing\\too", "OBJECT_PATH_NOT_FOUND"],
  ["folder", "FILE_IS_A_DIRECTORY"],
  ["file", "OBJECT_NAME_INVALID"],
])("deleting %s with a backslash after it gives %s", async (name, status) => {
  const client = await connect();
  const path = folder(["file"]);
  mkdirSync(fixture.server.path(path, "folder"));
  const reply = await client.request(Com.DELETE, withAttributes(), client.paths(`${path}\\${name}\\`));
  expect([reply.status, list(path)]).toEqual([status, ["file", "folder"]]);
});

test("a wildcard delete goes on past a read-only file, and reports it", async () => {
  const client = await connect();
  const path = folder(["a", "b", "c"]);
  await setAttributes(client, `${path}\\b`, Attribute.READONLY);
  expect((await client.request(Com.DELETE, withAttributes(), client.paths(`${path}\\*`))).status).toBe("CANNOT_DELETE");
  expect(list(path)).toEqual(["b"]);
});

test.each([
  ["*.txt", "*.bak", "SUCCESS", ["one.bak", "other.doc", "two.bak"]],
  ["*.txt", "x??.*", "SUCCESS", ["other.doc", "xne.txt", "xwo.txt"]],
  ["o*.txt", "two.*", "OBJECT_NAME_COLLISION", ["one.txt", "other.doc", "two.txt"]],
])("renaming %s to %s gives %s", async (from, to, status, names) => {
  const client = await connect();
  const path = folder(["one.txt", "two.txt", "other.doc"]);
  const reply = await client.request(Com.RENAME, withAttributes(), client.paths(`${path}\\${from}`, `${path}\\${to}`));
  expect([reply.status, list(path)]).toEqual([status, names]);
});

test("a user who may only read changes nothing", async () => {
  const client = await connect({ user: reader });
  const path = folder(["a"]);
  const replies = [
    await client.request(Com.DELETE, withAttributes(), client.paths(`${path}\\*`)),
    await client.request(Com.RENAME, withAttributes(), client.paths(`${path}\\a`, `${path}\\b`)),
    await client.request(Com.CREATE, new Writer().zeros(6), client.paths(`${path}\\a`)),
    await client.request(Com.CREATE_DIRECTORY, undefined, client.paths(`${path}\\c`)),
    await setAttributes(client, `${path}\\a`, Attribute.HIDDEN),
  ];
  expect(replies.map(({ status }) => status)).toEqual(Array(5).fill("ACCESS_DENIED"));
  expect([list(path), readFileSync(fixture.server.path(path, "a"), "utf8")]).toEqual([["a"], "a"]);
});

test("a chain opens, reads and closes a file in one message, and stops at a failure", async () => {
  const client = await connect();
  const path = folder(["content"]);
  const chain = (name: string) => {
    const bytes = client.strings(Buffer.alloc(0), `${path}\\${name}`);
    const readAt = 32 + 33 + bytes.length;
    const open = block(andx(Com.READ_ANDX, readAt).u16(0).u16(0x40).zeros(8).u16(1).zeros(12), bytes);
    const read = block(
      andx(Com.CLOSE, readAt + 23)
        .u16(0xffff)
        .u32(0)
        .u16(100)
        .zeros(8),
    );
    return client.reply(
      client.send(Com.OPEN_ANDX, Buffer.concat([open, read, block(new Writer().u16(0xffff).u32(0))])),
    );
  };
  const { status, words, message } = await chain("content");
  const read = message.subarray(words.skip(2).u16());
  const data = message.subarray(read.readUInt16LE(13)).subarray(0, read.readUInt16LE(11));
  expect([status, data.toString(), read[1]]).toEqual(["SUCCESS", "content", Com.CLOSE]);
  expect(await closeFile(client, words.u16())).toBe("INVALID_HANDLE");
  expect(await chain("missing")).toMatchObject({ status: "OBJECT_NAME_NOT_FOUND", message: { length: 35 } });
});

test("an echo comes back as often as was asked", async () => {
  const client = await connect();
  const mid = client.send(Com.ECHO, block(new Writer().u16(2), Buffer.from("hello")));
  const replies = [await client.reply(mid), await client.reply(mid)];
  expect(replies.map(({ words, bytes }) => `${words.u16()} ${bytes.toString()}`)).toEqual(["1 hello", "2 hello"]);
});

test("a blocked lock lets later requests pass, and ends with an unlock, a timeout or a cancel", async () => {
  const client = await connect();
  const path = `${folder(["a"])}\\a`;
  const [holder, waiter] = [(await openFile(client, path)).fid, (await openFile(client, path)).fid];
  const lock = (fid, options = {}) => client.send(Com.LOCKING_ANDX, block(...locking(client, fid, options)));
  const statusOf = async (mid) => (await client.reply(mid)).status;
  const forever = { timeout: 0xffffffff };
  expect(await statusOf(lock(holder))).toBe("SUCCESS");
  expect(await statusOf(lock(waiter, { timeout: 20 }))).toBe("FILE_LOCK_CONFLICT");

  const cancelled = lock(waiter, forever);
  expect([await statusOf(lock(waiter, { type: 8 })), await statusOf(cancelled)]).toEqual([
    "SUCCESS",
    "FILE_LOCK_CONFLICT",
  ]);
  expect(await statusOf(client.send(Com.NT_CANCEL, block(), lock(waiter, forever)))).toBe("FILE_LOCK_CONFLICT");

  const granted = lock(waiter, forever);
  expect([await statusOf(lock(holder, { unlock: true })), await statusOf(granted)]).toEqual(["SUCCESS", "SUCCESS"]);
});

test("another client's open breaks a batch oplock to level II, and waits for the answer", async () => {
  const [holder, other] = [await connect(), await connect()];
  const path = `${folder(["a"])}\\a`;
  const { fid, oplock } = await openFile(holder, path, { flags: 6 });
  const second = openFile(other, path, { flags: 6 });
  const { words } = await holder.reply(OPLOCK_BREAK_MID);
  expect([oplock, words.skip(4).u16(), words.u8(), words.u8()]).toEqual([2, fid, 2, 1]);
  holder.send(Com.LOCKING_ANDX, block(andx().u16(fid).u8(2).u8(1).zeros(8)));
  expect((await second).oplock).toBe(3);
});

test("writes that arrive together leave the position that can be queried alone", async () => {
  const client = await connect();
  const { fid } = await openFile(client, `${folder([])}\\file`);
  const write = (offset) =>
    client.request(Com.WRITE_ANDX, andx().u16(fid).u32(offset).zeros(10).u16(4).u16(59), Buffer.from("data"));
  client.socket.cork();
  const writes = [write(0), write(4)];
  client.socket.uncork();
  expect((await Promise.all(writes)).map(({ status }) => status)).toEqual(["SUCCESS", "SUCCESS"]);
  const level = PASSTHROUGH + FileClass.POSITION;
  const { data } = await trans2(client, QUERY_FILE_INFORMATION, new Writer().u16(fid).u16(level).finish());
  expect(data.readBigUInt64LE()).toBe(0n);
});
