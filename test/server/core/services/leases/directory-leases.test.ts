import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { describe, expect, test } from "vitest";
import { FileClass } from "../../../../../server/fscc/file-class.ts";
import { CommandCode, decodeHeader } from "../../../../../server/smb2/header.ts";
import { Writer } from "../../../../../server/wire/writer.ts";
import { serverForOne, useServer } from "../../../../support/fixture.ts";
import { breaksSoFar, leaseFolder, leaseState, R, RH, under } from "../../../../support/folder-lease.ts";
import { cliPath, start } from "../../../../support/process.ts";
import {
  connectShare,
  contexts,
  Dialect,
  Disposition,
  RELATED_FILE,
  requests,
  statusOf,
} from "../../../../support/smb2-client.ts";

const [WRITE_THROUGH, DELETE_ON_CLOSE] = [0x2, 0x1000];
/** Only a local volume gives leases. The model test shows that the others do not. */
const LOCAL = { scratch: tmpdir() };
const shares = { share: {}, twin: {}, uncached: { clientCaching: false } };
const fx = useServer({ ...LOCAL, shares });
const onDisk = (path: string) => fx.server.path(path);
let folders = 0;

/** A new folder with the file "a", two levels down, and a client that has a lease on it. */
async function cached(options = {}) {
  const folder = `top${folders++}/folder`;
  fx.put(`${folder}/a`);
  const held = await leaseFolder(await fx.connect(), folder, options);
  const breaks = async () => (await breaksSoFar(held.tree)).map(({ from, to }) => [from, to]);
  return { ...held, folder, breaks };
}

async function through(tree, path, how, work?) {
  const file = await tree.create(path, how);
  await work?.(file);
  await tree.close(file);
}

const basic = (at: number, value: number) =>
  new Writer()
    .zeros(at)
    .u64(value)
    .zeros(32 - at)
    .finish();
const clientChanges = {
  "a new file": (tree, folder, how) => through(tree, `${folder}/b`, { ...how, disposition: Disposition.CREATE }),
  "a new folder": (tree, folder, how) =>
    through(tree, `${folder}/b`, { ...how, disposition: Disposition.CREATE, options: 1 }),
  "a new stream": (tree, folder, how) => through(tree, `${folder}/a:s`, { ...how, disposition: Disposition.CREATE }),
  "an overwrite": (tree, folder, how) => through(tree, `${folder}/a`, { ...how, disposition: Disposition.OVERWRITE }),
  "a write": (tree, folder, how) => through(tree, `${folder}/a`, how, (file) => tree.write(file, "more", 100)),
  "a new size": (tree, folder, how) =>
    through(tree, `${folder}/a`, how, (file) => tree.setInfo(file, FileClass.END_OF_FILE, Buffer.alloc(8))),
  "a new attribute": (tree, folder, how) =>
    through(tree, `${folder}/a`, how, (file) => tree.setInfo(file, FileClass.BASIC, basic(32, 2))),
  "a rename": (tree, folder, how) => through(tree, `${folder}/a`, how, (file) => tree.rename(file, `${folder}/b`)),
  "a delete": (tree, folder, how) => through(tree, `${folder}/a`, { ...how, options: DELETE_ON_CLOSE }),
};

describe.each(Object.entries(clientChanges))("%s", (_, change) => {
  test.each(["share", "twin"])("through the share %s breaks the folder's lease", async (share) => {
    const { folder, state, breaks } = await cached();
    expect(state).toBe(RH);
    await change(await fx.connect({ share }), folder, {});
    expect(await breaks()).toEqual([[RH, 0]]);
  });

  test("under a parent key spares that lease, and no other", async () => {
    const { tree, folder, key, breaks } = await cached();
    const other = await leaseFolder(await fx.connect(), folder);
    await change(tree, folder, { contexts: under(key) });
    expect(await breaks()).toEqual([]);
    expect(await breaksSoFar(other.tree)).toHaveLength(1);
  });
});

test.each(
  Object.entries({
    "creates a file": (folder) => fs.writeFileSync(`${folder}/b`, ""),
    "writes a file": (folder) => fs.appendFileSync(`${folder}/a`, "more"),
    "sets a file's times": (folder) => fs.utimesSync(`${folder}/a`, 1, 1),
    "renames a file": (folder) => fs.renameSync(`${folder}/a`, `${folder}/b`),
    "moves a file out": (folder) => fs.renameSync(`${folder}/a`, `${folder}/../a`),
    "deletes a file": (folder) => fs.rmSync(`${folder}/a`),
    "changes the folder's mode": (folder) => fs.chmodSync(folder, 0o700),
    "moves the folder": (folder) => fs.renameSync(folder, `${folder} old`),
    "moves the folder above": (folder) =>
      fs.renameSync(folder.replace(/\/folder$/, ""), folder.replace(/\/folder$/, "x")),
  }),
)("the lease is broken, unasked, when another process %s", async (_, change) => {
  const { tree, folder, key } = await cached();
  change(onDisk(folder));
  expect(await tree.client.nextBreak()).toMatchObject({ key, from: RH, to: 0, needsAcknowledgement: true });
});

test("another process's write is not taken for the lease holder's own, just after it", async () => {
  const { tree, folder, key, breaks } = await cached();
  const file = await tree.create(`${folder}/a`, { contexts: under(key) });
  await tree.write(file, "mine");
  fs.appendFileSync(onDisk(`${folder}/a`), "theirs");
  await tree.write(file, "mine");
  expect(await breaks()).toEqual([[RH, 0]]);
});

test("another process's delete is not taken for the lease holder's writes in flight", async () => {
  const { tree, folder, key, breaks } = await cached();
  const file = await tree.create(`${folder}/a`, { contexts: under(key), options: WRITE_THROUGH });
  const writes = Array.from({ length: 16 }, (_, index) => tree.write(file, "mine", 4 * index));
  await writes[0];
  fs.rmSync(onDisk(`${folder}/a`));
  await Promise.all(writes);
  expect(await breaks()).toEqual([[RH, 0]]);
});

test("a later write to a large stream breaks the lease", async () => {
  fx.put("forks/a");
  const writer = await fx.connect();
  const fork = await writer.create("forks/a:AFP_Resource", { disposition: Disposition.CREATE });
  await writer.write(fork, Buffer.alloc(50_000, 1));
  const { tree } = await leaseFolder(await fx.connect(), "forks");
  await writer.write(fork, Buffer.alloc(50_000, 1), 50_000);
  await writer.close(fork);
  expect(await breaksSoFar(tree)).toHaveLength(1);
});

test("a write through a hard link that a client has made elsewhere breaks the lease", async () => {
  const { folder, breaks } = await cached();
  const other = await fx.connect();
  const twin = folder.replace("/folder", "-twin");
  const name = new Writer()
    .zeros(16)
    .u32(twin.length * 2)
    .utf16(twin)
    .finish();
  await through(other, `${folder}/a`, {}, (file) => other.setInfo(file, FileClass.LINK, name));
  await through(other, twin, {}, (file) => other.write(file, "more", 100));
  expect(await breaks()).toEqual([[RH, 0]]);
});

test("a break never comes before the reply that grants its lease", async () => {
  fx.put("early/");
  fs.symlinkSync("nowhere", onDisk("early/link"));
  const tree = await fx.connect();
  const create = requests.create("early", { access: 1, contexts: [contexts.lease(randomBytes(16), RH, 0)] });
  const received: Buffer[] = [];
  tree.client.socket.on("data", (data) => received.push(data));
  await tree.compound([create, requests.queryDirectory(RELATED_FILE, "*")]);
  await tree.client.nextBreak();
  expect(decodeHeader(Buffer.concat(received).subarray(4)).command).toBe(CommandCode.CREATE);
});

test("reading, and changes in other folders, break nothing", async () => {
  const { folder, breaks } = await cached();
  const other = await fx.connect();
  await through(other, `${folder}/a`, {}, (file) => other.read(file));
  await other.list(folder);
  fx.put(`${folder} beside/b`);
  expect(await breaks()).toEqual([]);
});

test("a write is told when its handle is flushed", async () => {
  const { folder, breaks } = await cached();
  const writer = await fx.connect();
  const file = await writer.create(`${folder}/a`);
  await writer.write(file, "more", 100);
  await writer.flush(file);
  expect(await breaks()).toEqual([[RH, 0]]);
});

test("a client that changes its folder in a compound has the break before the reply", async () => {
  const { tree, folder } = await cached();
  await tree.compound([requests.create(`${folder}/a`, { options: DELETE_ON_CLOSE }), requests.close(RELATED_FILE)]);
  expect(tree.client.breaks).toHaveLength(1);
});

test("a lease that was broken is granted again, and broken again", async () => {
  const { tree, folder, key, breaks } = await cached();
  for (const name of ["b", "c"]) {
    fx.put(`${folder}/${name}`);
    expect(await breaks()).toEqual([[RH, 0]]);
    await tree.acknowledgeLease(key, 0);
    expect((await leaseFolder(tree, folder, { key })).state).toBe(RH);
  }
});

test.each([R, RH])(
  "a folder that is only cached, with lease state %i, does not stop a rename above it",
  async (state) => {
    const { tree, handle, folder } = await cached({ state });
    const other = await fx.connect();
    const top = folder.replace("/folder", "");
    const renaming = statusOf(other.rename(await other.create(top), `${top} moved`));
    await tree.client.nextBreak();
    await tree.close(handle);
    expect(await renaming).toBe("SUCCESS");
  },
);

test.each([
  ["a symbolic link", fs.symlinkSync],
  ["a hard link", fs.linkSync],
])("a listing that shows %s is not left cached", async (_, link) => {
  const folder = `linking${folders++}`;
  fx.put(`${folder}/`, `${folder} target`);
  link(link === fs.linkSync ? onDisk(`${folder} target`) : `../${folder} target`, onDisk(`${folder}/link`));
  const { tree } = await leaseFolder(await fx.connect(), folder);
  await tree.list(folder);
  expect(await breaksSoFar(tree)).toHaveLength(1);
});

test("none is granted through a link, without clientCaching, or before SMB 3", async () => {
  fx.put("plain/inner/");
  fs.symlinkSync("plain", onDisk("link to plain"));
  expect((await leaseFolder(await fx.connect(), "link to plain")).state).toBeUndefined();
  expect((await leaseFolder(await fx.connect(), "link to plain/inner")).state).toBeUndefined();
  expect((await leaseFolder(await fx.connect({ share: "uncached" }), "plain")).state).toBeUndefined();
  expect((await leaseFolder(await fx.connect({ dialect: Dialect.SMB_2_1 }), "plain")).state).toBeUndefined();
});

test("they are counted and shown, and a change of the share's settings breaks them", async () => {
  const server = await serverForOne(LOCAL);
  const { tree } = await leaseFolder(await connectShare(server), "");
  expect(await server.metric("kubesmb_directory_leases", { share: "share" })).toBe(1);
  const status = start(process.execPath, [cliPath, "status", "--pid", String(server.pid)]);
  await status.printed(/Directory leases: 1\n.*\n\d+ +\d+ +RH +share +\/\n/);
  await server.reload({ share: { accessBasedEnumeration: true } });
  expect(await breaksSoFar(tree)).toHaveLength(1);
  expect(await server.metric("kubesmb_directory_leases")).toBe(0);
});

test("past the limit a folder opens without a lease, until another is closed", async () => {
  const server = await serverForOne(LOCAL);
  const deep = `${"d/".repeat(254)}d`;
  fs.mkdirSync(server.path(deep), { recursive: true });
  const tree = await connectShare(server);
  const held = [];
  for (let count = 0; count < 33; count++) held.push(await leaseFolder(tree, deep));
  expect(held.map(({ state }) => state)).toEqual([...Array(32).fill(RH), undefined]);
  expect(await server.metric("kubesmb_refusals_total", { limit: "directoryLeases" })).toBe(1);
  await tree.close(held[0].handle);
  expect((await leaseFolder(tree, deep)).state).toBe(RH);
});

describe("across a restart", () => {
  const own = useServer({ ...LOCAL, share: { continuousAvailability: true } });

  async function restarted(meanwhile: (folder: string) => unknown, { signal = "SIGTERM", persistent = false } = {}) {
    const [folder, guid, createGuid] = [`kept${folders++}`, randomBytes(16), randomBytes(16)];
    own.put(`${folder}/a`);
    const more = [contexts.durableV2(createGuid, { persistent })];
    const { handle, key } = await leaseFolder(await own.connect({ guid }), folder, { more });
    await own.server.kill(signal);
    meanwhile(own.server.path(folder));
    await own.server.start();
    const tree = await own.connect({ guid });
    const back = await leaseFolder(tree, folder, {
      key,
      more: [contexts.reconnectV2(handle, createGuid, { persistent })],
    });
    return { ...back, folder };
  }

  test("the lease of an unchanged folder comes back, and is broken by the next change", async () => {
    const { tree, handle, folder } = await restarted(() => {});
    expect([leaseState(handle), handle.contexts.get("RqLs").readUInt32LE(20)]).toEqual([RH, 0]);
    expect(await breaksSoFar(tree)).toEqual([]);
    own.put(`${folder}/b`);
    expect(await tree.client.nextBreak()).toMatchObject({ to: 0 });
  });

  test.each([
    ["a file was made meanwhile", (folder) => fs.writeFileSync(`${folder}/b`, ""), {}],
    ["a file was written meanwhile", (folder) => fs.appendFileSync(`${folder}/a`, "more"), {}],
    ["the server crashed", () => {}, { signal: "SIGKILL", persistent: true }],
  ])("the handle comes back and its lease is broken, if %s", async (_, change, how) => {
    const { tree } = await restarted(change, how);
    expect(await tree.client.nextBreak()).toMatchObject({ from: RH, to: 0 });
  });
});

test("an open that follows the answer to a rename's break finds the new name", async () => {
  const [holder, renamer] = [await fx.connect(), await fx.connect()];
  for (let round = 0; round < 30; round++) {
    const [from, to, key] = [`from${round}`, `to${round}`, randomBytes(16)];
    fx.put(from);
    await holder.create(from, { contexts: [contexts.lease(key, RH, 0)] });
    const renaming = renamer.rename(await renamer.create(from), to.toUpperCase());
    await holder.client.nextBreak();
    await holder.acknowledgeLease(key, R);
    expect(await statusOf(holder.create(to))).toBe("SUCCESS");
    await renaming;
  }
});
