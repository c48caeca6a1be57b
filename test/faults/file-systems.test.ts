import { randomBytes } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { metadataCases } from "../server/storage/metadata-cases.ts";
import { mountDisk, mountMemory } from "../support/mounts.ts";
import { testVolume, writeStream } from "../support/volume.ts";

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
  expect((await testVolume(mountMemory("tmpfs"))).volume.canReflink).toBe(false);
  const { volume, create } = await testVolume(mountDisk("xfs").folder);
  expect(volume.canReflink).toBe(true);
  const [source, target, size] = [(await create("a")).file, (await create("b")).file, 8 * 1024 * 1024];
  await source.write(randomBytes(size), 0, { sync: true });
  const before = await volume.space();
  expect(await target.copyFrom(source, 0, 0, size)).toBe(size);
  expect(before.freeBytes - (await volume.space()).freeBytes).toBeLessThan(size / 8);
});
