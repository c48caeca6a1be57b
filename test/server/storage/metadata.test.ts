import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readdirSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Attribute } from "../../../server/wire/attributes.ts";
import { fromUnix } from "../../../server/wire/filetime.ts";
import { readStream, setXattr, statusOf, testFolder, testVolume, writeStream } from "../../support/volume.ts";
import { metadataCases, sidecarsIn } from "./metadata-cases.ts";

const large = randomBytes(100_000);

metadataCases(testFolder);

test("a file that nothing is stored for is ARCHIVE, and was created no later than it was written", async () => {
  const { open, folder } = await testVolume();
  writeFileSync(join(folder, "a"), "");
  utimesSync(join(folder, "a"), 1000, 1000);
  expect((await open("a")).stat).toMatchObject({ attributes: Attribute.ARCHIVE, creationTime: fromUnix(1000n) });
});

test("setting an old modification time leaves the creation time alone", async () => {
  const { open, folder } = await testVolume();
  writeFileSync(join(folder, "a"), "");
  const { file, stat } = await open("a");
  await file.setBasic({ lastWriteTime: fromUnix(1000n) });
  expect(await file.stat()).toMatchObject({ creationTime: stat.creationTime, lastWriteTime: fromUnix(1000n) });
});

test("a change time that a client set holds until the file is written", async () => {
  const { file } = await (await testVolume()).create("a");
  await file.setBasic({ lastWriteTime: fromUnix(1000n), changeTime: fromUnix(2000n) });
  await file.setBasic({ attributes: Attribute.HIDDEN });
  expect(await file.stat()).toMatchObject({ changeTime: fromUnix(2000n), attributes: Attribute.HIDDEN });
  await file.write(Buffer.from("x"), 0);
  const { changeTime, inodeChangeTime } = await file.stat();
  expect(changeTime).toBe(inodeChangeTime);
});

test("an empty file has no size on disk, whatever its xattrs take", async () => {
  const { file, stat } = await (await testVolume()).create("a", { eas: [{ name: "A", value: randomBytes(500) }] });
  expect(stat.allocationSize).toBe(0);
  await file.write(Buffer.from("x"), 0);
  expect((await file.stat()).allocationSize).toBeGreaterThan(0);
});

test("a copy of the volume that keeps xattrs has the large streams and ACLs", async () => {
  const original = await testVolume();
  const acl = randomBytes(9000);
  await writeStream((await original.create("a", { securityDescriptor: acl })).file, "large", large);
  const copy = testFolder();
  execFileSync("cp", ["-a", `${original.folder}/.`, copy]);
  const { file, stat } = await (await testVolume(copy)).open("a");
  expect(stat.securityDescriptor?.equals(acl)).toBe(true);
  expect((await readStream(file, "large")).equals(large)).toBe(true);
  expect(sidecarsIn(copy)).toHaveLength(1);
});

test("a share of a folder inside another share sees the same large streams and ACLs", async () => {
  const outer = await testVolume();
  const inner = await testVolume(outer.folder, { subPath: "inner" });
  const acl = randomBytes(9000);
  await writeStream((await outer.create("inner/a", { securityDescriptor: acl })).file, "large", large);
  await writeStream((await inner.create("b", { securityDescriptor: acl })).file, "large", large);
  for (const { file, stat } of [await inner.open("a"), await outer.open("inner/b")]) {
    expect(stat.securityDescriptor?.equals(acl)).toBe(true);
    expect((await readStream(file, "large")).equals(large)).toBe(true);
  }
});

test("metadata of a newer release is refused, never taken for none", async () => {
  const { volume, create, open, folder } = await testVolume();
  await create("short");
  setXattr(join(folder, "short"), "user.kubesmb.acl", Buffer.from("02ffff", "hex"));
  expect((await open("short")).stat.securityDescriptor).toHaveLength(0);
  await create("long", { securityDescriptor: randomBytes(9000) });
  writeFileSync(join(folder, ".kubesmb/files", sidecarsIn(folder)[0], "values"), '{"version":2,"values":{}}');
  expect(await statusOf(() => volume.open("long", "read"))).toBe("UNEXPECTED_IO_ERROR");
});

test("a long ACL whose sidecar was not copied along allows nothing", async () => {
  const original = await testVolume();
  await original.create("a", { securityDescriptor: randomBytes(9000) });
  const copy = testFolder();
  execFileSync("cp", ["-a", join(original.folder, "a"), copy]);
  await original.close();
  expect((await (await testVolume(copy)).open("a")).stat.securityDescriptor).toHaveLength(0);
});

test("a read-only share reads everything and writes nothing", async () => {
  const writable = await testVolume();
  await writeStream((await writable.create("a")).file, "large", large);
  await writable.volume.state.write("handles/1", large, { sync: false });
  const { folder } = writable;
  const snapshot = () =>
    ["", ...readdirSync(folder, { recursive: true, encoding: "utf8" })].map((it) => [
      it,
      statSync(join(folder, it), { bigint: true }).ctimeNs,
    ]);
  const before = snapshot();

  const { volume, open, create } = await testVolume(folder, { readOnly: true });
  const { file, stat } = await open("a");
  expect((await readStream(file, "large")).equals(large)).toBe(true);
  const changes = [
    () => create("b"),
    () => file.write(large, 0),
    () => file.setBasic({ attributes: Attribute.HIDDEN }),
    () => file.streams.create("new"),
    () => file.streams.content(() => "large").truncate(0),
    () => volume.rename("a", "b", { replace: false, key: stat.key }),
    () => volume.link(file, stat.key, "b", { replace: false }),
    () => volume.remove("a", stat.key),
    () => volume.state.remove("handles/1"),
    () => volume.state.setAside("handles/1"),
  ];
  for (const change of changes) expect(await statusOf(change)).toBe("MEDIA_WRITE_PROTECTED");
  expect(snapshot()).toEqual(before);
});
