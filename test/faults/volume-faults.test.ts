/** Each fault gives the client its own status, and the same server works again once the fault is gone. */
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { mountDisk, mountMemory, mountRemote } from "../support/mounts.ts";
import { openFilesOf, until } from "../support/process.ts";
import { asRoot, makeAnothers } from "../support/root.ts";
import { Disposition, OplockLevel, requests, statusOf } from "../support/smb2-client.ts";
import { deleteFile, putFile } from "../support/smb2-files.ts";
import { smbclient, trySmbclient } from "../support/smbclient.ts";
import { testFolder } from "../support/volume.ts";
import { preloading, serve } from "./serve.ts";

const MIB = 1024 * 1024;
const CREATE = { disposition: Disposition.OPEN_IF };

function localFile(bytes: Buffer): string {
  const path = join(testFolder(), "local");
  fs.writeFileSync(path, bytes);
  return path;
}

test("a full volume says DISK_FULL, keeps what it had, and can be emptied", async () => {
  const { server, tree } = await serve(mountMemory("tmpfs", "size=1m"));
  const stream = await tree.create("kept:stream", CREATE);
  await tree.write(stream, "before");
  expect((await trySmbclient(server, `put ${localFile(randomBytes(2 * MIB))} big`)).status).toBe("DISK_FULL");
  expect(await statusOf(tree.write(stream, randomBytes(10_000)))).toBe("DISK_FULL");
  expect(String(await tree.read(stream))).toBe("before");
  expect(await smbclient(server, "ls")).toMatch(/ 0 blocks available/);

  const data = randomBytes(MIB / 2);
  await smbclient(server, `del big; put ${localFile(data)} fits`);
  expect(fs.readFileSync(server.path("fits")).equals(data)).toBe(true);
  expect(await tree.write(stream, randomBytes(10_000))).toBe(10_000);
});

test("a deleted file's space is free by the time that the delete is answered", async () => {
  const { server, tree } = await serve(mountMemory("tmpfs", "size=1m"), preloading("slow-close.c"));
  fs.writeFileSync(server.path("big"), Buffer.alloc(MIB));
  await deleteFile(tree, "big");
  expect(await statusOf(putFile(tree, "new", Buffer.alloc(MIB / 2)))).toBe("SUCCESS");
});

test("a close that fails is told to the client that wrote, and not to one that only read", async () => {
  const { tree } = await serve(mountMemory("tmpfs"), preloading("failing-close.c"));
  const written = await tree.create("file", CREATE);
  await tree.write(written, Buffer.alloc(13));
  expect(await statusOf(tree.close(written))).toBe("IO_DEVICE_ERROR");
  // A close may end at once or later, and the answer must not depend on which.
  for (let round = 0; round < 20; round++) {
    const read = await tree.create("file");
    expect(await tree.read(read)).toHaveLength(13);
    expect(await statusOf(tree.close(read))).toBe("SUCCESS");
  }
});

test("a volume that is out of inodes says DISK_FULL", async () => {
  const { server, tree } = await serve(mountMemory("tmpfs", "nr_inodes=8"));
  expect(() => {
    for (let i = 0; i < 8; i++) fs.writeFileSync(server.path(`filler${i}`), "");
  }).toThrow(/ENOSPC/);
  expect(await statusOf(tree.create("new", CREATE))).toBe("DISK_FULL");
  expect((await trySmbclient(server, "mkdir new")).status).toBe("DISK_FULL");
  await smbclient(server, "del filler*; mkdir new");
  expect(fs.readdirSync(server.root)).toEqual(["new"]);
});

test("a volume that is remounted read-only is still read, and its report says why it cannot be written", async () => {
  const { server } = await serve(mountMemory("tmpfs"));
  const local = localFile(Buffer.from("text"));
  await smbclient(server, `put ${local} a`);
  await until("it is remounted", () =>
    asRoot("sh", "-c", 'mount -o remount,ro "$0" && echo done || true', server.root),
  );
  const statuses = [];
  for (const command of [`put ${local} b`, "mkdir c", "rename a d", `put ${local} a`, "del a"]) {
    statuses.push((await trySmbclient(server, command)).status);
  }
  expect(statuses).toEqual(statuses.map(() => "MEDIA_WRITE_PROTECTED"));
  expect(await smbclient(server, "get a -")).toContain("text");
  expect(JSON.stringify(await server.report())).toContain("mounted read-only");

  asRoot("mount", "-o", "remount,rw", server.root);
  await smbclient(server, `put ${local} b`);
  expect((await server.report()).shares).toEqual([{ name: "share" }]);
});

test("a disk that fails gives IO_DEVICE_ERROR, never wrong data", async () => {
  const { folder, image } = mountDisk("ext4");
  const { server, tree } = await serve(folder);
  const data = randomBytes(4096);
  const file = await tree.create("a", CREATE);
  await tree.write(file, data);
  await tree.flush(file);
  asRoot("sync", "--file-system", folder);
  asRoot("dd", `if=${server.path("a")}`, "iflag=nocache", "count=0", "status=none");

  const [device, whole] = [asRoot("findmnt", "-no", "SOURCE", folder), fs.readFileSync(image)];
  // The device now ends just before the file's data.
  fs.truncateSync(image, whole.indexOf(data.subarray(0, 64)));
  asRoot("losetup", "--set-capacity", device);
  expect(await statusOf(tree.read(file))).toBe("IO_DEVICE_ERROR");

  fs.appendFileSync(image, whole.subarray(fs.statSync(image).size));
  asRoot("losetup", "--set-capacity", device);
  expect((await tree.read(file)).equals(data)).toBe(true);
});

test("stalled volumes hold up no other share, and their requests end when they come back", async () => {
  const { folder } = mountDisk("ext4");
  const stalled = ["share", "b", "c", "d", "e", "f"];
  const shares = {
    ...Object.fromEntries(stalled.map((name) => [name, {}])),
    healthy: { storage: { claimName: "healthy" } },
  };
  const { server, connect } = await serve(folder, { shares, volumes: { healthy: testFolder() } });
  const files = [];
  for (const name of stalled) {
    const tree = await connect(name);
    for (let i = 0; i < 40; i++) files.push({ tree, file: await tree.create(`file${files.length}`, CREATE) });
  }

  asRoot("fsfreeze", "--freeze", folder);
  const writes = files.map(({ tree, file }) => tree.send(requests.write(file, "data")));
  try {
    await Promise.all(writes.map((write) => write.interim));
    const other = await connect("healthy");
    expect(await other.write(await other.create("a", CREATE), randomBytes(MIB))).toBe(MIB);
    expect((await server.get("/healthz")).status).toBe(200);
    expect(await server.metrics()).toContain("kubesmb_open_files");
  } finally {
    asRoot("fsfreeze", "--unfreeze", folder);
  }
  expect(new Set(await Promise.all(writes.map(statusOf)))).toEqual(new Set(["SUCCESS"]));
  expect(fs.readFileSync(server.path("file239"), "utf8")).toBe("data");
});

test("a process with no descriptor left says TOO_MANY_OPENED_FILES, and leaks none", async () => {
  const { server, tree } = await serve(testFolder());
  execFileSync("prlimit", [`--pid=${server.pid}`, "--nofile=64"]);
  const fill = async () => {
    const files = [];
    for (;;) {
      const opening = tree.create(`file${files.length}`, CREATE);
      const status = await statusOf(opening);
      if (status !== "SUCCESS") return { files, status };
      files.push(await opening);
    }
  };
  const empty = async (files) => {
    for (const file of files) await tree.close(file);
    // The reply does not wait for a slow close.
    await until("none is open", () => !openFilesOf(server.pid).some((path) => path.startsWith(server.path("file"))));
  };
  const first = await fill();
  expect(first.status).toBe("TOO_MANY_OPENED_FILES");
  expect(await tree.write(first.files[0], "still works")).toBe(11);
  await empty(first.files);
  // The first round also opened what the process keeps, such as inotify.
  const counts = new Set();
  for (let round = 0; round < 2; round++) {
    const { files } = await fill();
    counts.add(files.length);
    await empty(files);
  }
  expect(counts.size).toBe(1);
  expect(await smbclient(server, "ls")).toContain("file0");
});

test("where inotify is blind, watchers and caching clients still hear of outside changes", async () => {
  const backing = testFolder();
  const { tree } = await serve(mountRemote(backing));
  await tree.create("cached", { ...CREATE, oplock: OplockLevel.BATCH });
  const waiting = tree.send(requests.changeNotify(await tree.create("", { access: 1 })));
  await waiting.interim;
  fs.writeFileSync(join(backing, "NEW"), "");
  fs.writeFileSync(join(backing, "cached"), "changed");
  expect(await statusOf(waiting)).toBe("NOTIFY_ENUM_DIR");
  expect(await tree.client.nextBreak()).toMatchObject({ kind: "oplock", level: OplockLevel.NONE });
  expect(await statusOf(tree.create("new"))).toBe("SUCCESS");
});

test("a server without privileges gives new files their modes under any umask, and changes no others", async () => {
  const root = mountMemory("tmpfs");
  makeAnothers(join(root, "theirs"), 0o644, "kept");
  fs.chmodSync(root, 0o2777);
  const wrapper = ["sh", "-c", 'umask 077; exec "$@"', "sh"];
  const { server } = await serve(root, {
    wrapper,
    share: { fileMode: "0660", directoryMode: "0770" },
  });
  const local = localFile(Buffer.from("text"));
  await smbclient(server, `mkdir folder; put ${local} file; setmode file +h; put ${local} file:stream`);
  expect((await trySmbclient(server, `put ${local} theirs`)).status).toBe("ACCESS_DENIED");
  expect(await smbclient(server, "get theirs -")).toContain("kept");
  const modes = ["folder", "file", "theirs"].map((name) => (fs.statSync(join(root, name)).mode & 0o7777).toString(8));
  expect(modes).toEqual(["2770", "660", "644"]);
});

test("a folder that the server may read but not enter keeps its attributes", async () => {
  const root = mountMemory("tmpfs");
  const { server } = await serve(root);
  await smbclient(server, "mkdir folder; setmode folder +h");
  fs.chmodSync(join(root, "folder"), 0o600);
  expect(await smbclient(server, "ls folder")).toMatch(/folder +DH /);
});
