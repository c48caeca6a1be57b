import { readFileSync, statSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { decodeEas, encodeEas } from "../../../server/fscc/ea.ts";
import { FileClass } from "../../../server/fscc/file-class.ts";
import { Fsctl } from "../../../server/fscc/fsctl.ts";
import { Access } from "../../../server/security/access-mask.ts";
import { fromUnix } from "../../../server/wire/filetime.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { serverForAll } from "../../support/fixture.ts";
import { bob, reader } from "../../support/server.ts";
import { connectShare, type Handle, requests, type Smb2Tree, statusOf } from "../../support/smb2-client.ts";
import { knowsHoles } from "../../support/test-volume.ts";

const KIB = 1024;
const server = serverForAll();
let tree: Smb2Tree;

beforeAll(async () => {
  tree = await connectShare(server);
});
afterAll(() => tree.client.disconnect());

function file(name: string, data: string | Buffer = "", access?: number) {
  writeFileSync(server.path(name), data);
  return tree.create(name, { access });
}
const contents = (name: string) => readFileSync(server.path(name), "latin1");
const u64s = (...values: number[]) => values.reduce((writer, value) => writer.u64(value), new Writer()).finish();

async function copyRequest(source: Handle, ...chunks: [from: number, to: number, length: number][]) {
  const key = (await tree.ioctl(source, Fsctl.SRV_REQUEST_RESUME_KEY)).subarray(0, 24);
  return Buffer.concat([key, u64s(chunks.length, ...chunks.flat())]);
}

describe("a server-side copy", () => {
  test("tells how far it got when a chunk lies past the source's end", async () => {
    const request = await copyRequest(await file("short", "abcd"), [0, 0, 2], [2, 2, 3]);
    const sent = tree.send(requests.ioctl(await file("partial"), Fsctl.SRV_COPYCHUNK, request));
    expect(await statusOf(sent)).toBe("INVALID_VIEW_SIZE");
    const { body } = await sent;
    expect({ chunks: body.readUInt32LE(48), bytes: body.readUInt32LE(56) }).toEqual({ chunks: 1, bytes: 2 });
    expect(contents("partial")).toBe("ab");
  });

  test("cannot use another session's key", async () => {
    const request = await copyRequest(await file("mine", "abcd"), [0, 0, 4]);
    const bobs = await connectShare(server, { user: bob });
    onTestFinished(() => bobs.client.disconnect());
    await file("bobs");
    expect(await statusOf(bobs.ioctl(await bobs.create("bobs"), Fsctl.SRV_COPYCHUNK, request))).toBe(
      "OBJECT_NAME_NOT_FOUND",
    );
  });

  test("only appends through a handle that may only append", async () => {
    const [source, log] = [await file("entry", "new"), await file("log", "old", Access.APPEND_DATA)];
    const copyTo = async (offset: number) =>
      statusOf(tree.ioctl(log, Fsctl.SRV_COPYCHUNK_WRITE, await copyRequest(source, [0, offset, 3])));
    expect([await copyTo(0), await copyTo(3), contents("log")]).toEqual(["ACCESS_DENIED", "SUCCESS", "oldnew"]);
  });

  test("leaves a modification time that the client set", async () => {
    const target = await file("dated");
    await tree.setInfo(target, FileClass.BASIC, new Writer().zeros(16).u64(fromUnix(1000n)).zeros(16).finish());
    await tree.ioctl(target, Fsctl.SRV_COPYCHUNK, await copyRequest(await file("data", "abcd"), [0, 0, 4]));
    expect(statSync(server.path("dated")).mtimeMs).toBe(1_000_000);
  });
});

test("zeroing a sparse file gives its space back and shows as a hole, where the volume has holes", async () => {
  const disk = await file("disk", Buffer.alloc(768 * KIB, 1));
  await tree.ioctl(disk, Fsctl.SET_SPARSE);
  await tree.ioctl(disk, Fsctl.SET_ZERO_DATA, u64s(256 * KIB, 512 * KIB));
  expect(await tree.ioctl(disk, Fsctl.QUERY_ALLOCATED_RANGES, u64s(0, 2 ** 40))).toEqual(
    knowsHoles ? u64s(0, 256 * KIB, 512 * KIB, 256 * KIB) : u64s(0, 768 * KIB),
  );
  expect(statSync(server.path("disk")).blocks * 512 < 600 * KIB).toBe(knowsHoles);
  expect([contents("disk").indexOf("\0"), contents("disk").lastIndexOf("\0")]).toEqual([256 * KIB, 512 * KIB - 1]);
});

test("no control changes a file for a user who may only read", async () => {
  await file("kept", "abcd");
  const readers = await connectShare(server, { user: reader });
  onTestFinished(() => readers.client.disconnect());
  const kept = await readers.create("kept", { access: Access.MAXIMUM_ALLOWED });
  const key = (await readers.ioctl(kept, Fsctl.SRV_REQUEST_RESUME_KEY)).subarray(0, 24);
  for (const [code, input] of [
    [Fsctl.SET_SPARSE, Buffer.of(1)],
    [Fsctl.SET_ZERO_DATA, u64s(0, 4)],
    [Fsctl.FILE_LEVEL_TRIM, u64s(2 ** 32, 0, 4)],
    [Fsctl.SRV_COPYCHUNK, Buffer.concat([key, u64s(1, 0, 2, 2)])],
  ] as const) {
    expect(await statusOf(readers.ioctl(kept, code, input))).toBe("ACCESS_DENIED");
  }
  expect(contents("kept")).toBe("abcd");
});

test("extended attributes can be read one by one, or by name", async () => {
  const tagged = await file("tagged");
  const query = (options = {}) => tree.queryInfo(tagged, FileClass.FULL_EA, options).then(decodeEas);
  expect(await statusOf(query())).toBe("NO_EAS_ON_FILE");
  const eas = ["ONE", "TWO"].map((name) => ({ name, value: Buffer.from(name) }));
  await tree.setInfo(tagged, FileClass.FULL_EA, encodeEas(eas).bytes);
  expect([...(await query({ flags: 2 })), ...(await query({ flags: 2 }))]).toEqual(expect.arrayContaining(eas));
  expect(await statusOf(tree.send(requests.queryInfo(tagged, FileClass.FULL_EA)))).toBe("NO_MORE_EAS");
  expect(await query({ input: Buffer.from("\0\0\0\0\x03two\0") })).toEqual([eas[1]]);
  expect(await statusOf(query({ flags: 1, size: 8 }))).toBe("BUFFER_TOO_SMALL");
});

test("a file's object id and its volume's serial outlast a rename and a restart", async () => {
  const ids = async (handle: Handle) => [
    await tree.ioctl(handle, Fsctl.CREATE_OR_GET_OBJECT_ID),
    await tree.queryInfo(handle, FileClass.ID),
  ];
  const tracked = await file("tracked");
  const before = await ids(tracked);
  await tree.rename(tracked, "moved");
  tree.client.disconnect();
  await server.restart();
  tree = await connectShare(server);
  expect(await ids(await tree.create("moved"))).toEqual(before);
  expect(await ids(await file("tracked"))).not.toEqual(before);
});

test("duplicate extents works if the volume is said to share blocks, and else makes the client fall back", async () => {
  const [source, target] = [await file("master", "abcd"), await file("clone", "....")];
  const sharesBlocks = (await tree.queryInfo(target, 5, { type: 2 })).readUInt32LE() & 0x08000000;
  const status = await statusOf(
    tree.ioctl(target, Fsctl.DUPLICATE_EXTENTS_TO_FILE, Buffer.concat([source.id, u64s(0, 0, 4)])),
  );
  expect([status, contents("clone")]).toEqual(sharesBlocks ? ["SUCCESS", "abcd"] : ["INVALID_DEVICE_REQUEST", "...."]);
});
