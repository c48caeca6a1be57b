/** Where neither an xattr nor a sidecar can take a value, no data is lost, and the replies say what happened. */
import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Access } from "../../server/security/access-mask.ts";
import { Writer } from "../../server/wire/writer.ts";
import { mountDisk, mountMemory } from "../support/mounts.ts";
import { makeAnothers } from "../support/root.ts";
import { Disposition, RELATED_FILE, requests, type Smb2Tree, statusOf } from "../support/smb2-client.ts";
import { serve } from "./serve.ts";

const [BASIC, DISPOSITION, FULL_EA] = [4, 13, 15];
const [HIDDEN, NORMAL] = [2, 0x80];
const FREEZE = 2n ** 64n - 1n;
const LARGE = Buffer.alloc(60_000, 1);
const basic = (time: bigint, attributes = 0) =>
  new Writer().u64(0).u64(0).u64(time).u64(0).u32(attributes).u32(0).finish();

async function withSidecar(tree: Smb2Tree, name: string, attributes = 0) {
  await tree.close(await tree.create(name, { disposition: Disposition.CREATE, attributes }));
  const stream = await tree.create(`${name}:large`, { disposition: Disposition.CREATE });
  await tree.write(stream, LARGE);
  await tree.close(stream);
}

async function clearAndDelete(tree: Smb2Tree, name: string) {
  const replies = await tree.compound([
    requests.create(name, { access: Access.DELETE | Access.WRITE_ATTRIBUTES }),
    requests.setInfo(RELATED_FILE, BASIC, basic(0n, NORMAL)),
    requests.setInfo(RELATED_FILE, DISPOSITION, Buffer.of(1)),
    requests.close(RELATED_FILE),
  ]);
  return Promise.all(replies.map(statusOf));
}

test("a read-only file with a sidecar is deleted if only its archive bit cannot be cleared, and otherwise stays", async () => {
  const { server, tree } = await serve(mountDisk("ext4").folder);
  await withSidecar(tree, "plain");
  await withSidecar(tree, "hidden", HIDDEN);
  for (const name of ["plain", "hidden"]) fs.chmodSync(server.path(name), 0o444);
  expect(await clearAndDelete(tree, "plain")).toEqual(Array(4).fill("SUCCESS"));
  expect(await clearAndDelete(tree, "hidden")).toEqual(["SUCCESS", "ACCESS_DENIED", "ACCESS_DENIED", "SUCCESS"]);
  expect(["plain", "hidden"].map((name) => fs.existsSync(server.path(name)))).toEqual([false, true]);
});

test("a read-only file is deleted from a full volume", async () => {
  const { server, tree } = await serve(mountMemory("tmpfs", "size=1m"));
  fs.writeFileSync(server.path("old"), "x", { mode: 0o444 });
  expect(() => fs.writeFileSync(server.path("filler"), Buffer.alloc(2 ** 21))).toThrow("ENOSPC");
  expect(await clearAndDelete(tree, "old")).toEqual(Array(4).fill("SUCCESS"));
  expect(fs.existsSync(server.path("old"))).toBe(false);
});

test("a file that cannot be read keeps the sidecar that it has", async () => {
  const { server, tree } = await serve(mountDisk("ext4").folder);
  await withSidecar(tree, "file");
  fs.chmodSync(server.path("file"), 0o200);
  const file = await tree.create("file", { access: Access.WRITE_EA });
  const ea = new Writer().u32(0).u8(0).u8(1).u16(30_000).bytes(Buffer.from("E\0")).bytes(Buffer.alloc(30_000)).finish();
  expect(await statusOf(tree.setInfo(file, FULL_EA, ea))).toBe("ACCESS_DENIED");
  fs.chmodSync(server.path("file"), 0o644);
  expect(await tree.read(await tree.create("file:large"), 0, LARGE.length)).toEqual(LARGE);
});

test("with no xattrs and no private folder, a refused overwrite leaves the data, and a write that lands succeeds", async () => {
  const root = mountMemory("ramfs");
  makeAnothers(join(root, "file"), 0o664, "old");
  makeAnothers(`${root}/`, 0o755);
  const { server, tree } = await serve(root);
  const overwrite = { disposition: Disposition.OVERWRITE, access: Access.WRITE_DATA, attributes: HIDDEN };
  expect(await statusOf(tree.create("file", overwrite))).toBe("ACCESS_DENIED");
  expect(fs.readFileSync(server.path("file"), "utf8")).toBe("old");
  const file = await tree.create("file", { access: Access.WRITE_DATA | Access.WRITE_ATTRIBUTES });
  await tree.setInfo(file, BASIC, basic(FREEZE));
  expect(await statusOf(tree.write(file, "new"))).toBe("SUCCESS");
  expect(fs.readFileSync(server.path("file"), "utf8")).toBe("new");
});
