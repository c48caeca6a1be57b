import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { mountDisk, mountMemory } from "../support/mounts.ts";
import { until } from "../support/process.ts";
import { asRoot, makeAnothers } from "../support/root.ts";
import { statusOf } from "../support/smb2-client.ts";
import { deleteFile, getFile, namesIn, putFile, renameFile } from "../support/smb2-files.ts";
import { serve } from "./serve.ts";

const share = { recycleBin: {} };
const chunk = Buffer.alloc(256 * 1024, 1);

test("on a full volume a delete frees its space at once, and the bin gives way", async () => {
  const root = mountMemory("tmpfs", "size=1m");
  const { server, tree } = await serve(root, { share });
  for (const name of ["a", "b", "c", "d"]) await putFile(tree, name, chunk);
  expect(await statusOf(putFile(tree, "e", chunk))).toBe("DISK_FULL");
  await deleteFile(tree, "a");
  await deleteFile(tree, "b");
  expect(await namesIn(tree, "#recycle")).toEqual(["b"]);
  await putFile(tree, "e", chunk);
  await until("the bin has made room", async () => (await statusOf(putFile(tree, "f", chunk))) === "SUCCESS");
  const dropped = () => server.metric("kubesmb_recycle_bin_dropped_total", { reason: "full" });
  await until("that is counted", async () => (await dropped()) > 1);
  expect(await dropped()).toBe(2);
});

test("a subvolume gets a bin of its own, which the next process sweeps too", async () => {
  const { folder } = mountDisk("btrfs");
  asRoot("btrfs", "subvolume", "create", join(folder, "inner"));
  asRoot("chmod", "777", join(folder, "inner"));
  mkdirSync(join(folder, "inner/docs"));
  writeFileSync(join(folder, "inner/docs/a"), "kept");
  const { server, tree } = await serve(folder, { share });
  await deleteFile(tree, "inner/docs/a");
  expect(await getFile(tree, "inner/#recycle/docs/a")).toBe("kept");
  asRoot("btrfs", "subvolume", "create", join(folder, "empty"));
  asRoot("chmod", "777", join(folder, "empty"));
  await deleteFile(tree, "empty");
  expect(readdirSync(folder)).not.toContain("empty");
  await server.restart();
  await server.reload({ share: { recycleBin: { retention: "1s" } } });
  await until("it has expired", () => readdirSync(join(folder, "inner/#recycle")).length === 0);
});

test("without xattrs, another user's files are kept too, and a drop box stays one", async () => {
  const root = mountMemory("ramfs");
  makeAnothers(join(root, "theirs"), 0o644, "theirs");
  makeAnothers(join(root, "box/"), 0o777);
  writeFileSync(join(root, "box/letter"), "");
  asRoot("chmod", "733", join(root, "box"));
  const { tree } = await serve(root, { share });
  await putFile(tree, "new", "ours");
  await renameFile(tree, "new", "theirs", true);
  expect([await getFile(tree, "theirs"), await getFile(tree, "#recycle/theirs")]).toEqual(["ours", "theirs"]);
  await deleteFile(tree, "box/letter");
  expect(readdirSync(join(root, "#recycle/box"))).toEqual(["letter"]);
  expect(await statusOf(namesIn(tree, "#recycle/box"))).toBe("ACCESS_DENIED");
});
