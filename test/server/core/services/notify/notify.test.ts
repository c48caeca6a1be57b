import * as fs from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { FileAction, NotifyFilter } from "../../../../../server/core/services/notify/changes.ts";
import { statusName } from "../../../../../server/wire/status.ts";
import { serverForAll } from "../../../../support/fixture.ts";
import { run, until } from "../../../../support/process.ts";
import { connectShare, Disposition, type Reply, requests, statusOf } from "../../../../support/smb2-client.ts";

const DIRECTORY_FILE = 1;
const DISPOSITION_INFORMATION = 13;
const NAMES = NotifyFilter.FILE_NAME | NotifyFilter.DIR_NAME;
const actions = new Map<number, string>(Object.entries(FileAction).map(([name, value]) => [value, name]));

const shares = { share: {}, inner: { storage: { subPath: "inner" } }, guarded: { accessBasedEnumeration: true } };
const server = serverForAll({ shares });
let folders = 0;

function changesIn({ status, body }: Reply): string[] {
  if (status !== 0) return [statusName(status)];
  const changes = [];
  for (let at = 8, next = -1; next !== 0; at += next) {
    next = body.readUInt32LE(at);
    const name = body.toString("utf16le", at + 12, at + 12 + body.readUInt32LE(at + 8));
    changes.push(`${actions.get(body.readUInt32LE(at + 4))} ${name}`);
  }
  return changes;
}

function newFolder(...subfolders: string[]): string {
  const name = `folder${folders++}`;
  for (const path of ["", ...subfolders]) fs.mkdirSync(server.path(name, path), { recursive: true });
  return name;
}

async function watch(
  name: string,
  { share = "share", ...options }: { share?: string; filter?: number; tree?: boolean; size?: number } = {},
) {
  const tree = await connectShare(server, { share });
  onTestFinished(() => tree.client.disconnect());
  const handle = await tree.create(name, { access: 1, options: DIRECTORY_FILE });
  const ask = () => tree.send(requests.changeNotify(handle, { filter: NAMES, ...options }));
  const first = ask();
  await tree.cancel(first);
  expect(await statusOf(first)).toBe("CANCELLED");
  /** All that is told, up to and with `last`. */
  const upTo = async (last: string) => {
    const seen: string[] = [];
    while (!seen.includes(last)) seen.push(...changesIn(await ask()));
    return seen;
  };
  return { tree, handle, ask, upTo, path: (path: string) => join(server.path(name), path) };
}

test("a client's changes are told once, though inotify sees them too", async () => {
  const name = newFolder();
  const { tree, upTo, path } = await watch(name, { tree: true, filter: NAMES | NotifyFilter.SIZE });
  await tree.close(await tree.create(`${name}\\sub`, { disposition: Disposition.CREATE, options: DIRECTORY_FILE }));
  const file = await tree.create(`${name}\\a`, { disposition: Disposition.CREATE });
  await tree.rename(file, `${name}\\b`);
  await tree.rename(file, `${name}\\sub\\c`);
  await tree.write(file, "data");
  await tree.close(file);
  fs.mkdirSync(path("end"));
  expect(await upTo("ADDED end")).toEqual([
    "ADDED sub",
    "ADDED a",
    "RENAMED_OLD_NAME a",
    "RENAMED_NEW_NAME b",
    "REMOVED b",
    "ADDED sub\\c",
    "MODIFIED sub\\c",
    "ADDED end",
  ]);
});

test("another process's changes are told in order, in a whole tree", async () => {
  const { upTo, path } = await watch(newFolder("x/y"), { tree: true, filter: NAMES | NotifyFilter.SIZE });
  fs.writeFileSync(path("x/y/a"), "data");
  fs.renameSync(path("x/y/a"), path("x/y/b"));
  fs.renameSync(path("x/y/b"), path("c"));
  fs.rmSync(path("c"));
  expect(await upTo("REMOVED c")).toEqual([
    "ADDED x\\y\\a",
    "MODIFIED x\\y\\a",
    "RENAMED_OLD_NAME x\\y\\a",
    "RENAMED_NEW_NAME x\\y\\b",
    "REMOVED x\\y\\b",
    "ADDED c",
    "REMOVED c",
  ]);
});

test("what is put in a new folder before it can be watched is told too", async () => {
  const { upTo, path } = await watch(newFolder(), { tree: true });
  fs.mkdirSync(path("x/y"), { recursive: true });
  fs.writeFileSync(path("x/y/a"), "");
  expect(await upTo("ADDED x\\y\\a")).toEqual(["ADDED x", "ADDED x\\y", "ADDED x\\y\\a"]);
});

test("a folder that was renamed is watched under its new name", async () => {
  const { upTo, path } = await watch(newFolder("x/y"), { tree: true });
  fs.renameSync(path("x"), path("z"));
  await upTo("RENAMED_NEW_NAME z");
  const writer = setInterval(() => fs.rmdirSync(fs.mkdirSync(path("z/y/a"), { recursive: true }) as string), 20);
  const seen = await upTo("ADDED z\\y\\a").finally(() => clearInterval(writer));
  expect(seen.filter((change) => !change.endsWith(" z\\y\\a"))).toEqual([]);
});

test("a watch of one folder hears nothing from beneath it, or of what its filter leaves out", async () => {
  const name = newFolder("sub");
  const { tree, upTo, path } = await watch(name, { filter: NotifyFilter.DIR_NAME });
  await tree.create(`${name}\\sub\\own`, { disposition: Disposition.CREATE, options: DIRECTORY_FILE });
  fs.mkdirSync(path("sub/outside"));
  fs.writeFileSync(path("file"), "");
  fs.mkdirSync(path("end"));
  expect(await upTo("ADDED end")).toEqual(["ADDED end"]);
});

test("a change through one share is told through another, and the private folders never are", async () => {
  const { upTo } = await watch("", { tree: true });
  const inner = await watch("", { share: "inner", filter: NotifyFilter.STREAM_NAME });
  await inner.tree.write(await inner.tree.create("a:big", { disposition: Disposition.CREATE }), Buffer.alloc(10_000));
  expect(fs.existsSync(server.path("inner/.kubesmb"))).toBe(true);
  expect(await inner.upTo("ADDED_STREAM a:big")).toEqual(["ADDED_STREAM a:big"]);
  fs.mkdirSync(server.path("inner/end"));
  expect(await upTo("ADDED inner\\end")).toEqual(["ADDED inner\\a", "ADDED inner\\end"]);
});

test("a name is told as a listing shows it", async () => {
  const { upTo, path } = await watch(newFolder());
  fs.writeFileSync(path("a?b"), "");
  expect(await upTo("ADDED a\uf025b")).toHaveLength(1);
});

test("with access-based enumeration no name is told", async () => {
  const { ask, path } = await watch(newFolder(), { share: "guarded" });
  fs.writeFileSync(path("secret"), "");
  expect(changesIn(await ask())).toEqual(["NOTIFY_ENUM_DIR"]);
});

test("more changes than fit ask for a new listing, and later ones are told again", async () => {
  const name = newFolder();
  const { tree, ask } = await watch(name, { size: 40 });
  const create = (leaf: string) => tree.create(`${name}\\${leaf}`, { disposition: Disposition.CREATE });
  for (const leaf of ["a", "b", "c"]) await create(leaf);
  expect(changesIn(await ask())).toEqual(["NOTIFY_ENUM_DIR"]);
  await create("d");
  expect(changesIn(await ask())).toEqual(["ADDED d"]);
});

test("a close and a pending delete each end the wait", async () => {
  const name = newFolder();
  const [closed, deleted] = [await watch(name), await watch(name)];
  const waits = [closed.ask(), deleted.ask()];
  await Promise.all(waits.map((wait) => wait.interim));
  await closed.tree.close(closed.handle);
  await closed.tree.setInfo(await closed.tree.create(name), DISPOSITION_INFORMATION, Buffer.of(1));
  expect(await Promise.all(waits.map(statusOf))).toEqual(["NOTIFY_CLEANUP", "DELETE_PENDING"]);
});

test("a file, or a folder that may not be listed, cannot be watched", async () => {
  const name = newFolder();
  const { tree } = await watch(name);
  const handles = [
    await tree.create(`${name}\\a`, { disposition: Disposition.CREATE }),
    await tree.create(name, { access: 0x80 }),
  ];
  const statuses = await Promise.all(handles.map((handle) => statusOf(tree.send(requests.changeNotify(handle)))));
  expect(statuses).toEqual(["INVALID_PARAMETER", "ACCESS_DENIED"]);
});

test("a lost connection gives back its inotify watches", async () => {
  const name = newFolder("x/y", "z");
  const inodes = ["x", "x/y", "z"].map((path) => ` ino:${fs.statSync(server.path(name, path)).ino.toString(16)} `);
  const watched = async () => {
    const { stdout } = await run("grep", ["-rhs", "^inotify", `/proc/${server.pid}/fdinfo`]);
    return inodes.filter((inode) => stdout.includes(inode)).length;
  };
  const { tree } = await watch(name, { tree: true });
  await until("the tree is watched", async () => (await watched()) === inodes.length);
  tree.client.disconnect();
  await until("nothing is watched", async () => (await watched()) === 0);
});
