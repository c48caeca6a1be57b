/** Copies that another process makes with their xattrs, which begin with the original's sidecar. */
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { until } from "../../support/process.ts";
import { readStream, setXattr, testVolume, writeStream } from "../../support/volume.ts";
import { sidecarsIn, untilSidecars } from "./metadata-cases.ts";

const [large, acl] = [randomBytes(100_000), randomBytes(9000)];

/** The file "a", with a large stream and a long ACL. */
async function original() {
  const made = await testVolume();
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
  for (const size of [1e9, 2e9]) await (await open("a")).file.streams.content(() => "large").truncate(size);
  await close();
  const again = await testVolume(folder);
  await untilSidecars(folder, 1);
  const sidecar = join(folder, ".kubesmb/files", sidecarsIn(folder)[0]);
  const stream = statSync(join(sidecar, readdirSync(sidecar).sort()[0]));
  expect([stream.size, stream.blocks * 512 < 1e6]).toEqual([2e9, true]);
  const start = Buffer.alloc(large.length);
  await (await again.open("a")).file.streams.content(() => "large").read(start, 0);
  expect(start.equals(large)).toBe(true);
});
