import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { DirectoryReader } from "../../../server/storage/directory-reader.ts";
import { fromUnix } from "../../../server/wire/filetime.ts";
import { start, until } from "../../support/process.ts";
import { knowsHoles } from "../../support/test-volume.ts";
import { statusOf, testFolder, testVolume } from "../../support/volume.ts";

const MIB = 1024 * 1024;

test("a missing subPath is made, unless the share is read-only", async () => {
  const folder = testFolder();
  await expect(testVolume(folder, { subPath: "a/b", readOnly: true })).rejects.toThrow(/a\/b: it does not exist/);
  await testVolume(folder, { subPath: "a/b" });
  expect(fs.statSync(join(folder, "a/b")).isDirectory()).toBe(true);
});

test("no path leads through a link or above the root", async () => {
  const [outside, { volume, open, create, folder }] = [
    testFolder(),
    await testVolume(testFolder(), { subPath: "root" }),
  ];
  fs.writeFileSync(join(outside, "secret"), "secret");
  fs.symlinkSync(outside, join(folder, "root/out"));
  fs.symlinkSync(join(outside, "secret"), join(folder, "root/leaf"));
  expect(await volume.open("out/secret", "read")).toBeUndefined();
  expect(await statusOf(create("out/new"))).toBe("OBJECT_PATH_NOT_FOUND");
  expect(await statusOf(create("leaf"))).toBe("OBJECT_NAME_COLLISION");
  for (const path of ["..", "../root", `${outside}/secret`]) await expect(open(path)).rejects.toThrow();

  const { file, stat } = await open("leaf");
  expect([stat.kind, file.readable]).toEqual(["symlink", false]);
  expect(await statusOf(file.setBasic({ lastWriteTime: fromUnix(1n) }))).toBe("ACCESS_DENIED");
  expect(await volume.readLink("leaf")).toBe(join(outside, "secret"));
});

test("a folder that is swapped with a link during requests never leads outside", async () => {
  const [outside, { volume, create, folder }] = [testFolder(), await testVolume()];
  fs.writeFileSync(join(outside, "file"), "outside");
  fs.mkdirSync(join(folder, "real"));
  fs.writeFileSync(join(folder, "real/file"), "in");
  fs.symlinkSync(outside, join(folder, "link"));
  const swap =
    'for (;;) for (const name of ["real", "link"]) fs.renameSync(name, "swapped"), fs.renameSync("swapped", name)';
  const swapper = start(process.execPath, ["-e", swap], { cwd: folder });
  try {
    for (let opened = 0, created = 0; opened < 50 || created < 50; ) {
      const found = (await volume.open("swapped/file", "write"))?.found;
      await found?.file.close();
      if (found) expect(found.stat.size).toBe(2);
      if (found) opened++;
      const made = await create(`swapped/${created}`).catch(() => undefined);
      await made?.file.close();
      if (made) created++;
    }
  } finally {
    await swapper.stop("SIGKILL");
  }
  expect(fs.readdirSync(outside)).toEqual(["file"]);
});

test("a FIFO is found but never opened", async () => {
  const { open, folder } = await testVolume();
  execFileSync("mkfifo", [join(folder, "fifo")]);
  const { file, stat } = await open("fifo", "read");
  expect([stat.kind, file.readable]).toEqual(["special", false]);
  expect(() => fs.openSync(join(folder, "fifo"), fs.constants.O_WRONLY | fs.constants.O_NONBLOCK)).toThrow(/ENXIO/);
});

test("a name that has become another file is neither renamed nor removed", async () => {
  const { volume, create, folder } = await testVolume();
  const { stat } = await create("a");
  fs.writeFileSync(join(folder, "other"), "precious");
  fs.renameSync(join(folder, "other"), join(folder, "a"));
  expect(await statusOf(volume.remove("a", stat.key))).toBe("OBJECT_NAME_NOT_FOUND");
  expect(await statusOf(volume.rename("a", "b", { replace: true, key: stat.key }))).toBe("OBJECT_NAME_NOT_FOUND");
  expect(fs.readFileSync(join(folder, "a"), "utf8")).toBe("precious");
});

test("a rename or a link replaces only when asked to", async () => {
  const { volume, create, open, folder } = await testVolume();
  const { file, stat } = await create("a");
  fs.writeFileSync(join(folder, "b"), "");
  expect(await statusOf(volume.rename("a", "b", { replace: false, key: stat.key }))).toBe("OBJECT_NAME_COLLISION");
  expect(await statusOf(volume.link(file, stat.key, "b", { replace: false }))).toBe("OBJECT_NAME_COLLISION");
  await volume.link(file, stat.key, "b", { replace: true });
  expect((await open("b")).stat).toMatchObject({ key: stat.key, links: 2 });
  await until("only the two are left", () => fs.readdirSync(folder).sort().join() === "a,b");
});

test("only an empty folder is removed", async () => {
  const { volume, create } = await testVolume();
  const [folder, inside] = [await create("d", { directory: true }), await create("d/a")];
  expect(await folder.file.isEmptyDirectory()).toBe(false);
  expect(await statusOf(volume.remove("d", folder.stat.key))).toBe("DIRECTORY_NOT_EMPTY");
  await volume.remove("d/a", inside.stat.key);
  // FUSE and NFS keep a deleted file under another name while it is open.
  await inside.file.close();
  await until("it is empty", () => folder.file.isEmptyDirectory());
  await volume.remove("d", folder.stat.key);
  expect((await volume.open("d", "none"))?.found).toBeUndefined();
});

test("the private names are private in any case, also at the root of a share inside this one", async () => {
  const { volume, folder } = await testVolume();
  await testVolume(folder, { subPath: "inner" });
  const names = [
    ["", ".KubeSMB"],
    ["", ".$Extend"],
    ["inner", ".kubesmb"],
    ["other", ".kubesmb"],
  ];
  expect(names.map(([parent, name]) => volume.isPrivate(parent, name))).toEqual([true, true, true, false]);
});

test("a close waits for the writes under way, and later ones are refused", async () => {
  const { create, folder } = await testVolume();
  const { file } = await create("a");
  const data = randomBytes(MIB);
  const writes = Array.from({ length: 40 }, async (_, i) => file.write(data.subarray(0, MIB / 8), (i * MIB) / 8));
  await file.close();
  expect(fs.statSync(join(folder, "a")).size).toBe(5 * MIB);
  await Promise.all(writes);
  expect(await statusOf(() => file.write(data, 0))).toBe("FILE_CLOSED");
});

test("a write can keep the modification time", async () => {
  const { create, folder } = await testVolume();
  const { file } = await create("a");
  await file.write(Buffer.from("one"), 0, { sync: true });
  await file.write(Buffer.from("two"), 3, { keepTime: fromUnix(1000n) });
  expect(fs.readFileSync(join(folder, "a"), "utf8")).toBe("onetwo");
  expect(fs.statSync(join(folder, "a")).mtimeMs).toBe(1_000_000);
});

test("the holes that the volume knows are left out of the allocated ranges, also beyond 4 GiB", async () => {
  const { file } = await (await testVolume()).create("a");
  const far = 5 * 1024 * MIB;
  await file.write(Buffer.alloc(2 * MIB, 1), 0);
  await file.write(Buffer.alloc(MIB, 1), far);
  await file.zero({ offset: 0, length: MIB }, true);
  const zeroed = Buffer.alloc(MIB + 1, 2);
  await file.read(zeroed, 0);
  expect([zeroed.lastIndexOf(0), zeroed.findIndex((byte) => byte !== 0)]).toEqual([MIB - 1, MIB]);
  const ranges = knowsHoles
    ? [MIB, far].map((offset) => ({ offset, length: MIB }))
    : [{ offset: 0, length: far + MIB }];
  expect(await file.allocatedRanges({ offset: 0, length: 2 * far }, 10)).toEqual(ranges);
  expect(await file.allocatedRanges({ offset: 0, length: 2 * far }, 1)).toEqual(ranges.slice(0, 1));
});

test("a copy stops at the end of its source", async () => {
  const { create, folder } = await testVolume();
  const [source, target, data] = [(await create("a")).file, (await create("b")).file, randomBytes(10_000)];
  await source.write(data, 0);
  expect(await target.copyFrom(source, 1000, 2, MIB)).toBe(9000);
  expect(fs.readFileSync(join(folder, "b")).subarray(2).equals(data.subarray(1000))).toBe(true);
});

test("a listing gives each name once, also one that is not UTF-8, and marks one that has vanished", async () => {
  const { volume, folder } = await testVolume();
  const names = Array.from({ length: 1500 }, (_, i) => `${i}-${"é".repeat(i % 120)}`);
  for (const name of names) fs.writeFileSync(join(folder, name), "x");
  fs.writeFileSync(Buffer.concat([Buffer.from(`${folder}/`), Buffer.of(0xff)]), "");
  const reader = new DirectoryReader(volume.root);
  onTestFinished(() => reader.close());
  const listed = [];
  while (!reader.ended) listed.push(...(await reader.read()).map(({ name }) => name));
  expect(listed).toHaveLength(names.length + 1);
  expect(new Set(listed)).toEqual(new Set([...names, "\udcff"]));
  const records = await reader.examine([names[0], "vanished", names[1]]);
  expect(records.map(({ failure, length }) => (failure ? "failed" : length))).toEqual([1, "failed", 1]);
});

test("another process's write is noticed, and our own changes are not", async () => {
  const { volume, create, folder } = await testVolume();
  const [own, other] = [await create("own"), await create("other")];
  const noticed: string[] = [];
  onTestFinished(own.file.watchOutsideChanges(() => noticed.push("own")));
  onTestFinished(other.file.watchOutsideChanges(() => noticed.push("other")));
  await own.file.write(Buffer.from("x"), 0);
  await own.file.setBasic({ lastWriteTime: fromUnix(1n), changeTime: fromUnix(2n) });
  await volume.rename("own", "renamed", { replace: false, key: own.stat.key });
  await until("it is noticed twice", () => {
    fs.appendFileSync(join(folder, "other"), "x");
    return noticed.length >= 2;
  });
  expect(new Set(noticed)).toEqual(new Set(["other"]));
});

test("each of more cached files than one round looks at is noticed", async () => {
  const { create, folder } = await testVolume();
  const unnoticed = new Set(Array.from({ length: 250 }, (_, i) => String(i)));
  for (const name of unnoticed)
    onTestFinished((await create(name)).file.watchOutsideChanges(() => unnoticed.delete(name)));
  await until("all are noticed", () => {
    for (const name of unnoticed) fs.utimesSync(join(folder, name), 1, 1);
    return unnoticed.size === 0;
  });
  expect(unnoticed.size).toBe(0);
});

test("no descriptor is left behind, whether a call works or fails", async () => {
  const count = () => fs.readdirSync("/proc/self/fd").length;
  const folder = testFolder();
  const before = count();
  const { volume, create, open, close } = await testVolume(folder);
  const { file, stat } = await create("a", { securityDescriptor: randomBytes(9000) });
  await Promise.allSettled([
    create("a"),
    create("missing/a"),
    create("bad", { eas: [{ name: "DOSATTRIB", value: Buffer.of(1) }] }),
    open("x".repeat(300), "read"),
    open("a/b", "read"),
    volume.rename("a", "missing/b", { replace: true, key: stat.key }),
    volume.link(file, stat.key, "a", { replace: true }),
    volume.state.read("missing"),
  ]);
  await close();
  expect(count()).toBe(before);
  expect(fs.readdirSync(folder).sort()).toEqual([".kubesmb", "a"]);
});
