/** The server is not root, and shares its volume with others. What it answers must be what the disk then holds. */
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Access } from "../../server/security/access-mask.ts";
import { decodeDescriptor, encodeDescriptor } from "../../server/security/descriptor.ts";
import { fromUnix } from "../../server/wire/filetime.ts";
import { Writer } from "../../server/wire/writer.ts";
import { actAsMac } from "../support/file-ids.ts";
import { mountDisk, mountMemory, mountRemote } from "../support/mounts.ts";
import { asRoot, giveToAnother, makeAnothers } from "../support/root.ts";
import { contexts, Disposition, RELATED_FILE, requests, type Smb2Tree, statusOf } from "../support/smb2-client.ts";
import { serve } from "./serve.ts";

const [BASIC, STANDARD, LINK, DISPOSITION, FULL_EA, END_OF_FILE] = [4, 5, 11, 13, 15, 20];
const DELETE_ON_CLOSE = 0x1000;
const [HIDDEN, NORMAL] = [2, 0x80];
const LONG_AGO = fromUnix(1_000_000_000n);
const basic = (time: bigint, attributes = 0) =>
  new Writer().u64(0).u64(0).u64(time).u64(0).u32(attributes).u32(0).finish();
const SECURITY = { type: 3, additional: 4 };
const OPEN_TO_USERS = encodeDescriptor({
  dacl: { control: 0, aces: [{ type: 0, flags: 0, mask: 0x1f01ff, sid: "S-1-5-32-545" }] },
});

function ours(path: string, mode: number) {
  if (path.endsWith("/")) fs.mkdirSync(path);
  else fs.writeFileSync(path, "old");
  fs.chmodSync(path, mode);
}

const anothers = (path: string, mode: number) => makeAnothers(path, mode, "old");

/**
 * Each makes `it` in a folder of its own. The letters say what the volume allows:
 * to read, to write, to describe with times, attributes and an ACL, and to delete.
 */
const SUBJECTS: [name: string, may: string, make: (it: string, folder: string) => void][] = [
  ["our file", "rwad", (it) => ours(it, 0o644)],
  ["our read-only file", "rad", (it) => ours(it, 0o444)],
  ["another's writable file", "rwad", (it) => anothers(it, 0o664)],
  ["another's file", "rd", (it) => anothers(it, 0o644)],
  ["another's private file", "d", (it) => anothers(it, 0o600)],
  ["another's write-only file", "wad", (it) => anothers(it, 0o620)],
  ["our file in another's folder", "rwa", (it, folder) => [ours(it, 0o644), anothers(folder, 0o755)]],
  ["our file in another's sticky folder", "rwad", (it, folder) => [ours(it, 0o644), anothers(folder, 0o1777)]],
  ["another's file in another's sticky folder", "rwa", (it, folder) => [anothers(it, 0o664), anothers(folder, 0o1777)]],
  ["our folder", "rwad", (it) => ours(`${it}/`, 0o755)],
  ["our read-only folder", "rad", (it) => ours(`${it}/`, 0o555)],
  ["another's writable folder", "rwad", (it) => anothers(`${it}/`, 0o775)],
  ["another's sticky folder", "rwad", (it) => anothers(`${it}/`, 0o1777)],
  ["another's folder", "rd", (it) => anothers(`${it}/`, 0o755)],
  ["our folder in another's folder", "rwa", (it, folder) => [ours(`${it}/`, 0o755), anothers(folder, 0o755)]],
  ["a link to our file", "rwad", (it) => [ours(`${it}.target`, 0o644), fs.symlinkSync("it.target", it)]],
  ["a link to another's file", "rd", (it) => [anothers(`${it}.target`, 0o644), fs.symlinkSync("it.target", it)]],
  [
    "another's link in another's sticky folder",
    "rwa",
    (it, folder) => [
      ours(`${it}.target`, 0o644),
      fs.symlinkSync("it.target", it),
      giveToAnother(it),
      anothers(folder, 0o1777),
    ],
  ],
  ["a link that leads nowhere", "d", (it) => fs.symlinkSync("missing", it)],
  ["a FIFO", "d", (it) => execFileSync("mkfifo", [it])],
];

interface Scene {
  tree: Smb2Tree;
  /** As a client names it, and on the disk. */
  name: string;
  path: string;
  isFolder: boolean;
}

interface Operation {
  needs: string;
  access: number;
  only?: "files" | "folders";
  open?: object;
  run?: (scene: Scene, handle: { id: Buffer }) => Promise<unknown>;
  happened: (scene: Scene) => unknown;
}

const exists = (path: string) => fs.lstatSync(path, { throwIfNoEntry: false }) !== undefined;
const content = (path: string) =>
  fs.statSync(path, { throwIfNoEntry: false })?.isFile() ? asRoot("cat", path) : "old";
const seen = ({ tree, name }: Scene, access = Access.READ_ATTRIBUTES) => tree.create(name, { access });
const peek = async (scene: Scene, ask: (handle) => Promise<Buffer>, access?: number) => {
  const handle = await seen(scene, access).catch(() => undefined);
  if (!handle) return undefined;
  const answer = await ask(handle).catch(() => undefined);
  await scene.tree.close(handle);
  return answer;
};
const shown = (scene: Scene) => peek(scene, (handle) => scene.tree.queryInfo(handle, BASIC));
const newName = (to: string) =>
  new Writer()
    .u64(0)
    .u64(0)
    .u32(to.length * 2)
    .utf16(to)
    .finish();

const OPERATIONS: Record<string, Operation> = {
  read: {
    needs: "r",
    access: Access.READ_DATA,
    run: ({ tree, isFolder }, it) => (isFolder ? tree.queryDirectory(it) : tree.read(it)),
    happened: ({ path }) => fs.existsSync(path) && !fs.statSync(path).isFIFO() && isReadable(path),
  },
  write: {
    needs: "w",
    access: Access.WRITE_DATA,
    only: "files",
    run: ({ tree }, it) => tree.write(it, "new"),
    happened: ({ path }) => content(path) === "new",
  },
  truncate: {
    needs: "w",
    access: Access.WRITE_DATA,
    only: "files",
    run: ({ tree }, it) => tree.setInfo(it, END_OF_FILE, Buffer.alloc(8)),
    happened: ({ path }) => content(path) === "",
  },
  overwrite: {
    needs: "w",
    access: Access.WRITE_DATA,
    only: "files",
    open: { disposition: Disposition.OVERWRITE_IF },
    happened: ({ path }) => content(path) === "",
  },
  "add a file": {
    needs: "w",
    access: Access.ADD_FILE,
    only: "folders",
    run: ({ tree, name }) => tree.create(`${name}/new`, { disposition: Disposition.CREATE }),
    happened: ({ path }) => exists(`${path}/new`),
  },
  "add a stream": {
    needs: "w",
    access: Access.WRITE_DATA,
    run: ({ tree, name }) => tree.create(`${name}:new`, { access: Access.WRITE_DATA, disposition: Disposition.CREATE }),
    happened: async ({ tree, name }) => (await statusOf(tree.create(`${name}:new`, { access: 0x80 }))) === "SUCCESS",
  },
  "set an extended attribute": {
    needs: "w",
    access: Access.WRITE_EA,
    run: ({ tree }, it) => tree.setInfo(it, FULL_EA, Buffer.from("\0\0\0\0\0\x01\x01\0A\0b")),
    happened: async (scene) => (await peek(scene, (it) => scene.tree.queryInfo(it, 7)))?.readUInt32LE() > 0,
  },
  "set the time": {
    needs: "a",
    access: Access.WRITE_ATTRIBUTES,
    run: ({ tree }, it) => tree.setInfo(it, BASIC, basic(LONG_AGO)),
    happened: async (scene) => (await shown(scene)).readBigInt64LE(16) === LONG_AGO,
  },
  "set attributes": {
    needs: "a",
    access: Access.WRITE_ATTRIBUTES,
    run: ({ tree }, it) => tree.setInfo(it, BASIC, basic(0n, HIDDEN)),
    happened: async (scene) => ((await shown(scene)).readUInt32LE(32) & HIDDEN) !== 0,
  },
  "set the ACL": {
    needs: "a",
    access: Access.WRITE_DAC,
    run: ({ tree }, it) => tree.setInfo(it, 0, OPEN_TO_USERS, SECURITY),
    happened: async (scene) =>
      !!(await peek(scene, (it) => scene.tree.queryInfo(it, 0, SECURITY), Access.READ_CONTROL))?.equals(OPEN_TO_USERS),
  },
  delete: {
    needs: "d",
    access: Access.DELETE,
    run: ({ tree }, it) => tree.setInfo(it, DISPOSITION, Buffer.of(1)),
    happened: ({ path }) => !exists(path),
  },
  "delete on close": {
    needs: "d",
    access: Access.DELETE,
    open: { options: DELETE_ON_CLOSE },
    happened: ({ path }) => !exists(path),
  },
  rename: {
    needs: "d",
    access: Access.DELETE,
    run: ({ tree, name }, it) => tree.rename(it, `${name}.new`),
    happened: ({ path }) => !exists(path) && exists(`${path}.new`),
  },
};

function isReadable(path: string) {
  try {
    return !fs.accessSync(path, fs.constants.R_OK);
  } catch {
    return false;
  }
}

const VOLUMES = {
  ext4: () => mountDisk("ext4").folder,
  "a volume without xattrs": () => mountMemory("ramfs"),
  bindfs: () => mountRemote(mountMemory("tmpfs")),
};

describe.for(Object.keys(VOLUMES))("on %s", (volume) => {
  test("each operation on each kind of file is refused at the open, or happens, as the volume allows", async () => {
    const { server, tree, connect } = await serve(VOLUMES[volume]());
    const mac = await actAsMac(await connect());
    let count = 0;
    for (const [subject, may, make] of SUBJECTS) {
      for (const [verb, { needs, access, only, open, run, happened }] of Object.entries(OPERATIONS)) {
        const isFolder = /^\S+ (\S+ )?folder/.test(subject);
        if (only && only !== (isFolder ? "folders" : "files")) continue;
        // What is stored beside a file that cannot be read cannot be read back.
        if (subject.includes("write-only") && /^(set|add)/.test(verb)) continue;
        const folder = String(count++);
        const scene = { tree, name: `${folder}/it`, path: server.path(folder, "it"), isFolder };
        fs.mkdirSync(server.path(folder));
        make(scene.path, server.path(`${folder}/`));
        const allowed = may.includes(needs);
        const { mode, uid } = fs.lstatSync(scene.path);

        const offered = await offersOf(scene, mac, folder);
        const handle = await tree.create(scene.name, { access, ...open }).catch((error) => error);
        const statuses = [await statusOf(() => (handle.id ? undefined : Promise.reject(handle)))];
        if (handle.id) statuses.push(await statusOf(run?.(scene, handle)), await statusOf(tree.close(handle)));
        expect
          .soft(
            { offered: offered.map((mask) => (mask & access) !== 0), statuses, happened: await happened(scene) },
            `${verb}: ${subject}`,
          )
          .toEqual({
            offered: offered.map(() => allowed),
            statuses: allowed ? Array(3).fill("SUCCESS") : ["ACCESS_DENIED"],
            happened: allowed,
          });
        if (exists(scene.path)) expect(fs.lstatSync(scene.path)).toMatchObject({ mode, uid });
      }
    }
  }, 300_000);
});

/** What the user is told that they may do: at an open, in the Security tab, and in a Mac's listing. */
async function offersOf({ tree, name }: Scene, mac: Smb2Tree, folder: string) {
  const handle = await tree.create(name, { access: Access.MAXIMUM_ALLOWED, contexts: [contexts.maximalAccess()] });
  const granted = (await tree.queryInfo(handle, 8)).readUInt32LE();
  const [ace] = decodeDescriptor(await tree.queryInfo(handle, 0, SECURITY)).dacl.aces;
  const listing = await mac.create(folder, { access: Access.LIST_DIRECTORY });
  const entries = await mac.queryDirectory(listing, "*t", { fileClass: 37 });
  const entry = entries.find((it) => it.readUInt32LE(60) === 4 && it.toString("utf16le", 104, 108) === "it");
  await Promise.all([tree.close(handle), mac.close(listing)]);
  return [handle.contexts.get("MxAc").readUInt32LE(4), granted, ace.mask, entry.readUInt32LE(64)];
}

describe("the time that a client gives another's writable file", () => {
  async function scene() {
    const { server, tree } = await serve(mountDisk("ext4").folder);
    anothers(server.path("it"), 0o664);
    const time = async () => (await tree.create("it", { access: Access.READ_ATTRIBUTES })).lastWriteTime;
    return { server, tree, time, file: await tree.create("it", { disposition: Disposition.OVERWRITE }) };
  }

  test("outlasts that handle's writes and a restart, is listed, and goes when the file next changes", async () => {
    const { server, tree, time, file } = await scene();
    await tree.setInfo(file, BASIC, basic(LONG_AGO));
    await Promise.all([0, 1, 2].map((at) => tree.write(file, "x", at)));
    await tree.close(file);
    expect(await time()).toBe(LONG_AGO);
    const again = (await serve(server.root)).tree;
    const [entry] = await again.queryDirectory(await again.create("", { access: 1 }), "i*", { fileClass: 1 });
    expect(entry.readBigInt64LE(24)).toBe(LONG_AGO);
    fs.appendFileSync(server.path("it"), "more");
    expect(await time()).toBe(fromUnix(0n) + fs.statSync(server.path("it"), { bigint: true }).mtimeNs / 100n);
  });

  test("is seen by other processes too, if it is now", async () => {
    const { server, tree, time, file } = await scene();
    asRoot("touch", "--date=2001-01-01", server.path("it"));
    const now = fromUnix(BigInt(Math.floor(Date.now() / 1000)));
    await tree.setInfo(file, BASIC, basic(now));
    expect(await time()).toBe(now);
    expect(fs.statSync(server.path("it")).mtime.getFullYear()).toBe(new Date().getFullYear());
  });
});

test("a compound that clears a read-only file's attributes and deletes it is told what happened", async () => {
  const { server, tree } = await serve(mountMemory("tmpfs"));
  ours(server.path("ours"), 0o444);
  anothers(server.path("anothers"), 0o444);
  fs.symlinkSync("missing", server.path("link"));
  anothers(server.path("theirs/"), 0o775);
  ours(server.path("theirs/kept"), 0o444);
  asRoot("chmod", "755", server.path("theirs"));
  for (const name of ["ours", "anothers", "link", "theirs/kept"]) {
    const status = name === "theirs/kept" ? "ACCESS_DENIED" : "SUCCESS";
    const replies = await tree.compound([
      requests.create(name, { access: Access.DELETE | Access.WRITE_ATTRIBUTES }),
      requests.setInfo(RELATED_FILE, BASIC, basic(0n, NORMAL)),
      requests.setInfo(RELATED_FILE, DISPOSITION, Buffer.of(1)),
      requests.close(RELATED_FILE),
    ]);
    expect(await Promise.all(replies.map(statusOf))).toEqual(Array(4).fill(status));
    expect(exists(server.path(name))).toBe(status !== "SUCCESS");
  }
});

test("no name is made or replaced in a folder that the server may not write, and a hard link needs a writer", async () => {
  const { server, tree } = await serve(mountMemory("tmpfs"));
  fs.mkdirSync(server.path("theirs"));
  for (const name of ["source", "theirs/taken"]) ours(server.path(name), 0o644);
  anothers(server.path("theirs/"), 0o755);
  anothers(server.path("kept"), 0o644);
  const source = await tree.create("source");
  const kept = await tree.create("kept", { access: 1 });
  const attempts = [
    tree.create("theirs/new", { disposition: Disposition.CREATE }),
    tree.create("theirs/new", { disposition: Disposition.CREATE, options: 1 }),
    tree.rename(source, "theirs/new"),
    tree.rename(source, "theirs/taken", true),
    tree.setInfo(source, LINK, newName("theirs\\new")),
    tree.setInfo(kept, LINK, newName("new")),
  ];
  expect(await Promise.all(attempts.map(statusOf))).toEqual(attempts.map(() => "ACCESS_DENIED"));
  expect(fs.readdirSync(server.root, { recursive: true }).sort()).toEqual(["kept", "source", "theirs", "theirs/taken"]);
  expect((await tree.queryInfo(source, STANDARD)).readUInt32LE(16)).toBe(1);
});

test("the kernel is asked, so immutable files and POSIX ACLs count", async () => {
  const { server, tree } = await serve(mountDisk("ext4").folder);
  const maximal = async (name: string) =>
    (await tree.create(name, { access: 0x80, contexts: [contexts.maximalAccess()] })).contexts
      .get("MxAc")
      .readUInt32LE(4);
  for (const flag of ["i", "a"]) {
    ours(server.path(flag), 0o666);
    asRoot("chattr", `+${flag}`, server.path(flag));
    expect((await maximal(flag)) & (Access.WRITE_DATA | Access.WRITE_ATTRIBUTES | Access.DELETE)).toBe(0);
  }
  // The owner, this user, the group, the mask and others: only this user's entry lets us write.
  const acl = new Writer().u32(2);
  for (const [tag, mode, id] of [
    [1, 6, -1],
    [2, 6, process.geteuid()],
    [4, 0, -1],
    [0x10, 6, -1],
    [0x20, 0, -1],
  ]) {
    acl
      .u16(tag)
      .u16(mode)
      .u32(id >>> 0);
  }
  anothers(server.path("granted"), 0o600);
  asRoot(
    "setfattr",
    "-n",
    "system.posix_acl_access",
    "-v",
    `0x${acl.finish().toString("hex")}`,
    server.path("granted"),
  );
  expect((await maximal("granted")) & Access.WRITE_DATA).toBe(Access.WRITE_DATA);
});

test("a Windows ACL is not escaped by making its file unreadable", async () => {
  const { server, tree } = await serve(mountMemory("tmpfs"));
  const file = await tree.create("guarded", { disposition: Disposition.CREATE });
  await tree.setInfo(file, 0, encodeDescriptor({ dacl: { control: 0, aces: [] } }), SECURITY);
  fs.chmodSync(server.path("guarded"), 0o200);
  expect(await statusOf(tree.create("guarded", { access: Access.WRITE_DATA }))).toBe("ACCESS_DENIED");
});

test("access-based enumeration leaves out what the volume does not let the server read", async () => {
  const root = mountMemory("tmpfs");
  for (const [name, mode] of [
    ["open", 0o644],
    ["private", 0o600],
    ["closed/", 0o700],
    ["unsearchable/", 0o744],
  ] as const) {
    anothers(join(root, name), mode);
  }
  const { tree } = await serve(root, { share: { accessBasedEnumeration: true } });
  expect(await tree.list()).toEqual([".", "..", "open"]);
});
