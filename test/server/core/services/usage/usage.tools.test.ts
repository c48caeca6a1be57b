import { linkSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Writer } from "../../../../../server/wire/writer.ts";
import { useServer } from "../../../../support/fixture.ts";
import { until } from "../../../../support/process.ts";
import { Disposition, statusOf } from "../../../../support/smb2-client.ts";
import { deleteFile, putFile, renameFile } from "../../../../support/smb2-files.ts";
import { smbclient, trySmbclient } from "../../../../support/smbclient.ts";

const KIB = 1024;
const names = ["shown", "exact", "outside", "freed", "binned", "cut"];
const share = (name) => ({
  maxSize: "200Ki",
  storage: { subPath: name },
  ...(name === "binned" && { recycleBin: {} }),
});
const fixture = useServer({
  shares: Object.fromEntries(names.map((name) => [name, share(name)])),
  server: { protocol: { smb1: true } },
});
const { server } = fixture;
const kib = (count) => Buffer.alloc(count * KIB, 1);
const used = (name) => server.metric("kubesmb_share_used_bytes", { share: name });
const length = (bytes) => new Writer().u64(bytes).finish();

test.for(["NT1", "SMB3_11"])("a client sees the size, and is refused past it, over %s", async (dialect) => {
  const options = { dialect, share: "shown" };
  writeFileSync(server.path("120"), kib(120));
  const listing = await smbclient(server, `put ${server.path("120")} a; ls`, options);
  expect(listing).toContain("50 blocks of size 4096. 20 blocks available");
  expect((await trySmbclient(server, `put ${server.path("120")} b`, options)).status).toBe("DISK_FULL");
  await smbclient(server, "rm b", options);
  expect((await trySmbclient(server, "scopy a c", { share: "shown" })).status).toBe("DISK_FULL");
  await smbclient(server, "rm *", options);
  expect(await used("shown")).toBe(0);
});

test("writers side by side, new lengths, reservations and streams get no byte past the limit", async () => {
  const tree = await fixture.connect({ share: "exact" });
  const files = await Promise.all([1, 2, 3, 4].map((it) => tree.create(`${it}`, { disposition: Disposition.CREATE })));
  const fill = async (file) => {
    for (let at = 0; (await statusOf(tree.write(file, kib(10), at))) === "SUCCESS"; ) at += 10 * KIB;
  };
  await Promise.all(files.map(fill));
  const sizes = readdirSync(server.path("exact")).map((name) => statSync(server.path("exact", name)).size);
  expect(sizes.reduce((sum, size) => sum + size)).toBe(200 * KIB);
  for (const infoClass of [19, 20]) {
    expect(await statusOf(tree.setInfo(files[0], infoClass, length(sizes[0] + 1)))).toBe("DISK_FULL");
  }
  expect(await statusOf(putFile(tree, "1:stream", kib(10)))).toBe("DISK_FULL");
  expect(await tree.write(files[0], kib(10), 0)).toBe(10 * KIB);
  await tree.setInfo(files[0], 20, length(0));
  expect(await used("exact")).toBe(200 * KIB - sizes[0]);
});

test("what other processes write and delete is counted, and a hard link once", async () => {
  const tree = await fixture.connect({ share: "outside" });
  writeFileSync(server.path("outside/big"), kib(150));
  linkSync(server.path("outside/big"), server.path("outside/twin"));
  expect(await statusOf(putFile(tree, "a", kib(201)))).toBe("DISK_FULL");
  await until("it is counted", async () => (await used("outside")) === 150 * KIB);
  await deleteFile(tree, "twin");
  expect(await statusOf(putFile(tree, "a", kib(60)))).toBe("DISK_FULL");
  rmSync(server.path("outside/big"));
  await until("there is room", async () => (await statusOf(putFile(tree, "a", kib(60)))) === "SUCCESS");
});

test("a handle that stays open cannot take back the room of a file that another process has cut", async () => {
  const tree = await fixture.connect({ share: "cut" });
  const log = await tree.create("log", { disposition: Disposition.CREATE });
  await tree.write(log, kib(190));
  truncateSync(server.path("cut/log"));
  await until("there is room", async () => (await statusOf(putFile(tree, "a", kib(190)))) === "SUCCESS");
  expect(await statusOf(tree.write(log, "x", 190 * KIB - 1))).toBe("DISK_FULL");
});

test("a file that is replaced gives its space back", async () => {
  const tree = await fixture.connect({ share: "freed" });
  await putFile(tree, "old", kib(150));
  await putFile(tree, "new", kib(20));
  await renameFile(tree, "new", "old", true);
  expect(await used("freed")).toBe(20 * KIB);
});

test("in a full share a delete frees its space at once, and the bin gives way", async () => {
  const tree = await fixture.connect({ share: "binned" });
  for (const name of ["a", "b", "c"]) await putFile(tree, name, kib(60));
  expect(await statusOf(putFile(tree, "d", kib(60)))).toBe("DISK_FULL");
  await deleteFile(tree, "a");
  await putFile(tree, "d", kib(60));
  // No delete here could make room for this one, so none is final for it.
  expect(await statusOf(putFile(tree, "e", kib(190)))).toBe("DISK_FULL");
  await deleteFile(tree, "b");
  expect(readdirSync(server.path("binned/#recycle"))).toEqual(["b"]);
  await until("there is room", async () => (await statusOf(putFile(tree, "e", kib(60)))) === "SUCCESS");
  expect(readdirSync(server.path("binned/#recycle"))).toEqual([]);
});
