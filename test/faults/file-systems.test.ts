import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { metadataCases } from "../server/storage/metadata-cases.ts";
import { mountCaseless, mountDisk, mountMemory } from "../support/mounts.ts";
import { asRoot } from "../support/root.ts";
import { statusOf } from "../support/smb2-client.ts";
import { testVolume, writeStream } from "../support/volume.ts";
import { serve } from "./serve.ts";

describe("on a volume without xattrs", () => metadataCases(() => mountMemory("ramfs")));

test("a reused inode has another generation and none of the old file's streams, without birth times too", async () => {
  const { create, open, folder } = await testVolume(mountDisk("ext4", ["-I", "128"]).folder);
  const old = await create("old");
  await writeStream(old.file, "large", randomBytes(10_000));
  await old.file.close();
  rmSync(join(folder, "old"));
  writeFileSync(join(folder, "new"), "");
  const { stat } = await open("new");
  expect(stat).toMatchObject({ fileId: old.stat.fileId, hasStreams: false });
  expect(stat.generation).not.toBe(old.stat.generation);
});

test("a copy takes no space on a volume that can reflink", async () => {
  expect((await testVolume(mountMemory("tmpfs"))).volume.fileSystems.atRoot.canReflink).toBe(false);
  const { volume, create } = await testVolume(mountDisk("xfs").folder);
  expect(volume.fileSystems.atRoot.canReflink).toBe(true);
  const [source, target, size] = [(await create("a")).file, (await create("b")).file, 8 * 1024 * 1024];
  await source.write(randomBytes(size), 0, { sync: true });
  const before = await volume.space();
  expect(await target.copyFrom(source, 0, 0, size)).toBe(size);
  expect(before.freeBytes - (await volume.space()).freeBytes).toBeLessThan(size / 8);
});

test.for([false, true])(
  "on a volume that ignores case, a new spelling keeps the file (replace: %s)",
  async (replace) => {
    const { server, tree } = await serve(mountCaseless());
    writeFileSync(server.path("report"), "the only copy");
    const file = await tree.create("report");
    // Linux finds the new name taken, by the file itself.
    expect(await statusOf(tree.rename(file, "REPORT", replace))).toBe("OBJECT_NAME_COLLISION");
    await tree.close(file);
    expect(readFileSync(server.path("report"), "utf8")).toBe("the only copy");
  },
);

test("where offsets in a folder are mere positions, deleting each page as it is listed skips nothing", async () => {
  const { server, tree } = await serve(mountMemory("ramfs"));
  for (let index = 0; index < 300; index++) writeFileSync(server.path(`file${index}`), "");
  const folder = await tree.create("", { access: 1 });
  const next = () => tree.queryDirectory(folder, "file*", { fileClass: 12, size: 1024 });
  for (let page = await next(); page.length > 0; page = await next()) {
    for (const entry of page) {
      const name = entry.toString("utf16le", 12, 12 + entry.readUInt32LE(8));
      await tree.close(await tree.create(name, { options: 0x1000 }));
    }
  }
  expect(readdirSync(server.root)).toEqual([]);
});

test("where offsets are mere positions, a search that rests while many large ones run skips nothing", async () => {
  const { server, tree } = await serve(mountMemory("ramfs"));
  for (let index = 0; index < 9000; index++) writeFileSync(server.path(`file${index}`), "");
  const search = async () => {
    const folder = await tree.create("", { access: 1 });
    return async () =>
      (await tree.queryDirectory(folder, "file*", { fileClass: 12 })).map((entry) =>
        entry.toString("utf16le", 12, 12 + entry.readUInt32LE(8)),
      );
  };
  const next = await search();
  const listed = [...(await next()), ...(await next())];
  for (const name of listed.slice(0, 100)) rmSync(server.path(name));
  for (let count = 0; count < 30; count++) {
    const other = await search();
    for (let page = 0; page < 2; page++) await other();
  }
  for (let page = await next(); page.length > 0; page = await next()) listed.push(...page);
  expect(new Set(listed).size).toBe(9000);
});

test("without xattrs, a share whose private folder cannot be read is not served, as its ACLs are in there", async () => {
  const root = mountMemory("ramfs");
  asRoot("sh", "-c", 'cd "$0" && mkdir -p .kubesmb/files && chmod 0 .kubesmb', root);
  await expect(serve(root)).rejects.toThrow("its .kubesmb folder is not readable");
  asRoot("chmod", "777", join(root, ".kubesmb"));
  expect(await (await serve(root)).tree.list()).toEqual([".", ".."]);
});
