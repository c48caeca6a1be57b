/** Copies that another process makes with their xattrs, which begin with the original's sidecar. */
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, renameSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { until } from "../../support/process.ts";
import { knowsHoles } from "../../support/test-volume.ts";
import { readStream, setXattr, testFolder, testVolume, writeStream } from "../../support/volume.ts";
import { sidecarsIn, untilSidecars } from "./metadata-cases.ts";

const [large, acl] = [randomBytes(100_000), randomBytes(9000)];

/** The file "a", with a large stream and a long ACL. */
async function original(config = {}) {
  const made = await testVolume(undefined, config);
  const { file, stat } = await made.create("a", { securityDescriptor: acl });
  await writeStream(file, "large", large);
  mkdirSync(join(made.folder, "far/away"), { recursive: true });
  return {
    ...made,
    stat,
    copy: (to: string) => execFileSync("cp", ["-a", join(made.folder, "a"), join(made.folder, to)]),
    swept: () => until("the sweep is over", () => readdirSync(join(made.folder, ".kubesmb/retired")).length === 0),
    has: async (path: string, stream: Buffer) => {
      const found = await made.open(path);
      return (await readStream(found.file, "large")).equals(stream) && found.stat.securityDescriptor?.equals(acl);
    },
  };
}

test("changing or deleting a copy leaves the original alone", async () => {
  const { volume, open, copy, has } = await original();
  for (const name of ["changed", "deleted"]) copy(name);
  await (await open("changed")).file.streams.content(() => "large").truncate(5);
  await volume.remove("deleted", (await open("deleted")).stat.key);
  expect([await has("changed", large.subarray(0, 5)), await has("a", large)]).toEqual([true, true]);
});

test("each copy keeps what the original had then, when that is changed and deleted", async () => {
  const { volume, folder, stat, open, copy, has, swept } = await original();
  copy("far/away/first");
  await (await open("a")).file.streams.content(() => "large").truncate(50_000);
  copy("second");
  const { file } = await open("a");
  await file.updateSecurityDescriptor(() => randomBytes(9000));
  await file.streams.remove("large");
  await volume.remove("a", stat.key);
  await swept();
  expect([await has("far/away/first", large), await has("second", large.subarray(0, 50_000))]).toEqual([true, true]);
  expect(sidecarsIn(folder)).toHaveLength(2);
});

test.for([
  ["that has its own sidecars keeps none of the share's", ["a", ".kubesmb"], false, 0],
  ["that was made without sidecars keeps the share's", ["a"], false, 1],
  ["that another share shows as a folder keeps the share's sidecars", ["a", ".kubesmb"], true, 1],
] as const)("a snapshot %s", async ([, taken, hasTwin, kept]) => {
  const { volume, folder, stat, swept, has } = await original({ previousVersions: { folder: "far" } });
  if (hasTwin) await testVolume(folder);
  execFileSync("cp", ["-a", ...taken, "far/away"], { cwd: folder });
  await volume.remove("a", stat.key);
  await swept();
  expect(sidecarsIn(folder)).toHaveLength(kept);
  if (kept > 0) return expect(await has("far/away/a", large)).toBe(true);
  const snapshot = await testVolume(join(folder, "far/away"), { readOnly: true });
  expect((await readStream((await snapshot.open("a", "read")).file, "large")).equals(large)).toBe(true);
});

test("a sidecar that is named by inode and generation alone is read, and kept for a copy", async () => {
  const { folder, stat, open, copy, has, swept } = await original();
  const plain = `${stat.fileId}-${stat.generation}`;
  renameSync(join(folder, ".kubesmb/files", sidecarsIn(folder)[0]), join(folder, ".kubesmb/files", plain));
  setXattr(join(folder, "a"), "user.kubesmb.sidecar", Buffer.from(`\x01${plain}`));
  copy("b");
  await (await open("a")).file.streams.content(() => "large").truncate(5000);
  await swept();
  expect([await has("a", large.subarray(0, 5000)), await has("b", large)]).toEqual([true, true]);
});

test("editions that no file needs are removed, after a restart too", async () => {
  const { folder, open, close } = await original();
  // Where holes cannot be found, each edition has to read them.
  const sizes = [knowsHoles ? 1e9 : 8e6, 2e9];
  for (const size of sizes) await (await open("a")).file.streams.content(() => "large").truncate(size);
  await close();
  const again = await testVolume(folder);
  await untilSidecars(folder, 1);
  const sidecar = join(folder, ".kubesmb/files", sidecarsIn(folder)[0]);
  const stream = statSync(join(sidecar, readdirSync(sidecar).sort()[0]));
  expect([stream.size, stream.blocks * 512 < 2e6]).toEqual([2e9, true]);
  const start = Buffer.alloc(large.length);
  await (await again.open("a")).file.streams.content(() => "large").read(start, 0);
  expect(start.equals(large)).toBe(true);
});

test.for(["file", "sidecar"])(
  "a backup of a live volume is whole, if it took the %s before a change",
  async (first) => {
    const { folder, open } = await original();
    const backup = testFolder();
    const [earlier, later] = first === "file" ? ["a", ".kubesmb"] : [".kubesmb", "a"];
    execFileSync("cp", ["-a", join(folder, earlier), backup]);
    await (await open("a")).file.setEas([{ name: "LONG", value: randomBytes(5000) }]);
    await untilSidecars(folder, 1);
    execFileSync("cp", ["-a", join(folder, later), backup]);
    // As if the backup had come by just after that edition was retired.
    mkdirSync(join(backup, ".kubesmb/retired"), { recursive: true });
    writeFileSync(join(backup, ".kubesmb/retired", sidecarsIn(backup)[0]), "");

    const restored = await testVolume(backup);
    await until("the sweep is over", () => readdirSync(join(backup, ".kubesmb/retired")).length === 0);
    const { file, stat } = await restored.open("a");
    expect(stat.securityDescriptor?.equals(acl)).toBe(true);
    await file.streams.content(() => "large").truncate(5000);
    expect(await readStream(file, "large")).toEqual(large.subarray(0, 5000));
  },
);

test("a change through an outer share leaves the sidecar with the inner one", async () => {
  const outer = await testVolume();
  const inner = await testVolume(outer.folder, { subPath: "inner" });
  await writeStream((await inner.create("a")).file, "large", large);
  await (await outer.open("inner/a")).file.streams.content(() => "large").truncate(5000);
  await untilSidecars(join(outer.folder, "inner"), 1);
  await Promise.all([outer.close(), inner.close()]);
  const alone = await testVolume(outer.folder, { subPath: "inner" });
  expect(await readStream((await alone.open("a")).file, "large")).toEqual(large.subarray(0, 5000));
});

test("an edition that another server made is read, and not an older one", async () => {
  const { folder, has } = await original();
  const files = join(folder, ".kubesmb/files");
  const [known] = sidecarsIn(folder);
  const theirs = `${known.slice(0, -9)}999999999`;
  execFileSync("cp", ["-a", join(files, known), join(files, theirs)]);
  writeFileSync(join(files, theirs, readdirSync(join(files, theirs)).sort()[0]), "theirs");
  setXattr(join(folder, "a"), "user.kubesmb.sidecar", Buffer.from(`\x01${theirs}`));
  expect(await has("a", Buffer.from("theirs"))).toBe(true);
});

test("a sidecar that cannot be removed is reported, and the others are removed", async () => {
  const { volume, folder, stat, create, reports } = await original();
  const [stuck] = sidecarsIn(folder);
  mkdirSync(join(folder, ".kubesmb/files", stuck, "a folder"));
  const other = await create("b", { securityDescriptor: acl });
  await Promise.all([volume.remove("a", stat.key), volume.remove("b", other.stat.key)]);
  await until("the sweep is over", () => reports.length > 0 && sidecarsIn(folder).length === 1);
  expect([reports, sidecarsIn(folder)]).toEqual([[expect.stringContaining(stuck)], [stuck]]);
});
