/** Mounts and subvolumes inside a share. */
import * as fs from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Access } from "../../server/security/access-mask.ts";
import { actAsMac, fileIdOf } from "../support/file-ids.ts";
import { mountDisk, mountMemory, mountRemote } from "../support/mounts.ts";
import { asRoot } from "../support/root.ts";
import { contexts, Disposition, OplockLevel, requests, statusOf } from "../support/smb2-client.ts";
import { serve } from "./serve.ts";

const FS = { type: 2 };
const [READ_ONLY_VOLUME, BLOCK_REFCOUNTING] = [0x80000, 0x8000000];
const LOOK = { access: Access.READ_ATTRIBUTES };

function mountAt(root: string, name: string, source: string, options = "bind") {
  const folder = join(root, name);
  fs.mkdirSync(folder);
  asRoot("mount", "-o", options, source, folder);
  onTestFinished(() => void asRoot("umount", "--lazy", folder));
}

function twoMounts() {
  const root = mountDisk("ext4").folder;
  for (const name of ["a", "b"]) mountAt(root, name, mountDisk("ext4").folder);
  for (const path of ["file", "a/file", "b/file"]) fs.writeFileSync(join(root, path), path);
  return root;
}

function twoSubvolumes() {
  const root = mountDisk("btrfs").folder;
  asRoot("sh", "-c", 'cd "$0" && btrfs subvolume create a && touch file a/file && btrfs subvolume snapshot a b', root);
  return root;
}

test.for([twoMounts, twoSubvolumes])(
  "with %o, ids are unique and outlast a restart, and the root's are inodes",
  async (make) => {
    const { server, connect } = await serve(make());
    const inode = (path: string) => fs.statSync(server.path(path), { bigint: true }).ino;
    expect(inode("a/file")).toBe(inode("b/file"));
    const ids = async (paths: string[]) => {
      const found = {};
      for (const [who, tree] of Object.entries({ any: await connect(), mac: await actAsMac(await connect()) })) {
        for (const path of paths) found[`${who} ${path}`] = await fileIdOf(tree, path);
      }
      return found;
    };
    const paths = ["file", "a", "b", "a/file", "b/file"];
    const before = await ids(paths);
    expect(new Set(Object.values(before)).size).toBe(10);
    expect(before["any file"]).toBe(inode("file"));
    await server.restart("SIGTERM");
    expect(await ids(paths.toReversed())).toEqual(before);
  },
);

test("each says its own size, serial number and abilities", async () => {
  const root = mountMemory("tmpfs", "size=8m");
  mountAt(root, "xfs", mountDisk("xfs").folder);
  mountAt(root, "frozen", mountMemory("tmpfs", "size=4m"), "bind,ro");
  const { tree } = await serve(root);
  const describe = async (path: string) => {
    const folder = await tree.create(path, { ...LOOK, contexts: [contexts.onDiskId()] });
    const [volume, size, attributes] = await Promise.all([1, 7, 5].map((it) => tree.queryInfo(folder, it, FS)));
    expect(folder.contexts.get("QFid").readUInt32LE(8)).toBe(volume.readUInt32LE(8));
    const { blocks, bsize } = fs.statfsSync(join(root, path));
    expect(Number(size.readBigUInt64LE()) * 4096).toBe(blocks * bsize);
    return [volume.readUInt32LE(8), attributes.readUInt32LE() & (READ_ONLY_VOLUME | BLOCK_REFCOUNTING)];
  };
  const volumes = await Promise.all(["", "xfs", "frozen"].map(describe));
  expect(new Set(volumes.map(([serial]) => serial)).size).toBe(3);
  expect(volumes.map(([, attributes]) => attributes)).toEqual([0, BLOCK_REFCOUNTING, READ_ONLY_VOLUME]);
});

test("a read-only mount refuses every change at the open, and a mount point is never offered for deletion", async () => {
  const [root, source] = [mountMemory("tmpfs"), mountMemory("tmpfs")];
  fs.writeFileSync(join(source, "file"), "");
  mountAt(root, "frozen", source, "bind,ro");
  mountAt(root, "empty", mountMemory("tmpfs"));
  const { tree } = await serve(root);
  const attempts = [
    ...[Access.DELETE, Access.WRITE_DATA, Access.WRITE_ATTRIBUTES].map((access) =>
      tree.create("frozen/file", { access }),
    ),
    tree.create("frozen/new", { disposition: Disposition.CREATE }),
  ];
  expect(await Promise.all(attempts.map(statusOf))).toEqual(attempts.map(() => "MEDIA_WRITE_PROTECTED"));
  expect(await statusOf(tree.create("empty", { access: Access.DELETE }))).toBe("ACCESS_DENIED");
});

test("a move from one to another is left to the client, and replaces nothing", async () => {
  const { server, tree } = await serve(twoMounts());
  expect(await statusOf(tree.rename(await tree.create("a/file"), "b/file", true))).toBe("NOT_SAME_DEVICE");
  expect(["a/file", "b/file"].map((path) => fs.readFileSync(server.path(path), "utf8"))).toEqual(["a/file", "b/file"]);
});

test("a handle on one is saved by its inode number, as released, and is reclaimed", async () => {
  const { server, tree, connect } = await serve(twoMounts());
  const file = await tree.create("a/file", { oplock: OplockLevel.BATCH, contexts: [contexts.durable()] });
  await server.kill("SIGTERM");
  const [folder] = fs.readdirSync(server.path(".kubesmb"));
  const [saved] = JSON.parse(fs.readFileSync(server.path(".kubesmb", folder, "stopped"), "utf8").split("\n")[1]);
  expect(saved.fileId).toBe(String(fs.statSync(server.path("a/file")).ino));
  await server.start();
  const back = await connect();
  expect(String(await back.read(await back.create("a/file", { contexts: [contexts.reconnect(file)] })))).toBe("a/file");
});

test("a network mount inside a local share is not trusted to inotify", async () => {
  const [root, backing] = [mountMemory("tmpfs"), mountMemory("tmpfs")];
  mountAt(root, "remote", mountRemote(backing));
  const { tree } = await serve(root);
  expect(await statusOf(tree.create("remote/NEW", LOOK))).toBe("OBJECT_NAME_NOT_FOUND");
  const news = tree.send(requests.changeNotify(await tree.create("remote", { access: 1 })));
  await news.interim;
  fs.writeFileSync(join(backing, "new"), "");
  expect(await statusOf(news)).toBe("NOTIFY_ENUM_DIR");
  expect(await statusOf(tree.create("remote/NEW", LOOK))).toBe("SUCCESS");
});
