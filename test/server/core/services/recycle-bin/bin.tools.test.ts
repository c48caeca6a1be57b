import {
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { keepFor } from "../../../../support/acls.ts";
import { serverForOne, useServer } from "../../../../support/fixture.ts";
import { until } from "../../../../support/process.ts";
import { alice, bob } from "../../../../support/server.ts";
import { connectShare, requests, statusOf } from "../../../../support/smb2-client.ts";
import { deleteFile, getFile, namesIn, putFile } from "../../../../support/smb2-files.ts";
import { smbclient, trySmbclient } from "../../../../support/smbclient.ts";

const fixture = useServer({ share: { recycleBin: {} }, server: { protocol: { smb1: true } } });
const { server } = fixture;
const binned = (folder, on = server) => readdirSync(on.path("#recycle", folder)).sort();

test.for(["NT1", "SMB3_11"])("a deleted file can be moved back, or deleted for good, over %s", async (dialect) => {
  fixture.put(`${dialect}/a/kept.txt`, `${dialect}/a/gone.txt`, `${dialect}/empty/`);
  utimesSync(server.path(dialect, "a/kept.txt"), 1e9, 1e9);
  await smbclient(server, `deltree ${dialect}`, { dialect });
  expect(existsSync(server.path(dialect))).toBe(false);
  expect(await smbclient(server, `ls #recycle/${dialect}/*`, { dialect })).toMatch(/ empty +D/);
  await smbclient(server, `rm #recycle/${dialect}/a/gone.txt; rename #recycle/${dialect} ${dialect}`, { dialect });
  expect(readdirSync(server.path(dialect, "a"))).toEqual(["kept.txt"]);
  expect(statSync(server.path(dialect, "a/kept.txt")).mtimeMs).toBe(1e12);
  expect(binned("")).not.toContain(dialect);
  expect(statSync(server.path("#recycle")).mode & 0o077).toBe(0);
});

test("files and folders keep their streams and ACL, and a name that is deleted again keeps every version", async () => {
  const [tree, other] = [await fixture.connect(), await fixture.connect({ user: bob })];
  fixture.put("s/");
  const large = "x".repeat(50_000);
  await putFile(tree, "s:tag", "red");
  for (const [name, content] of [
    ["a.txt", "1"],
    ["a.txt", "2"],
    ["A.TXT", "3"],
  ]) {
    await putFile(tree, `s/${name}`, content);
    await putFile(tree, `s/${name}:large`, large);
    await keepFor(tree, `s/${name}`, alice);
    await deleteFile(tree, `s/${name}`);
  }
  await deleteFile(tree, "s");
  const names = await namesIn(tree, "#recycle/s");
  expect((await Promise.all(names.map((name) => getFile(tree, `#recycle/s/${name}`)))).sort()).toEqual(["1", "2", "3"]);
  expect(names).toContainEqual(expect.stringMatching(/^a \(\d{4}-\d\d-\d\d \d\d\.\d\d\.\d\d\)\.txt$/));
  expect(await getFile(tree, "#recycle/s/a.txt:large")).toBe(large);
  expect(await getFile(tree, "#recycle/s:tag")).toBe("red");
  expect(await statusOf(getFile(other, "#recycle/s/a.txt"))).toBe("ACCESS_DENIED");
});

test("a name of the greatest length can be deleted twice", async () => {
  const tree = await fixture.connect();
  const path = `long/${"é".repeat(125)}.txt`;
  for (let round = 0; round < 2; round++) {
    fixture.put(path);
    await deleteFile(tree, path);
  }
  expect(binned("long")).toHaveLength(2);
});

test("what a rename replaces goes to the bin", async () => {
  fixture.put("r/old", "r/new");
  await smbclient(server, "rename r/new r/old -f");
  expect(readFileSync(server.path("r/old"), "utf8")).toBe("r/new");
  expect(readFileSync(server.path("#recycle/r/old"), "utf8")).toBe("r/old");
});

test("temporary and lock files are left out", async () => {
  fixture.put("t/~$report.docx", "t/A1B2.TMP", "t/.~lock.a.odt#", "t/yarn.lock");
  await smbclient(server, "rm t/*");
  expect(binned("t")).toEqual(["yarn.lock"]);
});

test("nobody learns through the bin of a file in a folder that they could not list", async () => {
  const [tree, other] = [await fixture.connect(), await fixture.connect({ user: bob })];
  fixture.put("p/inner/public");
  await deleteFile(other, "p/inner/public");
  await keepFor(tree, "p", alice);
  fixture.put("p/inner/secret");
  await deleteFile(tree, "p/inner/secret");
  expect(await namesIn(other, "#recycle/p/inner")).toEqual(["public"]);
  expect(await statusOf(namesIn(other, "#recycle/p (2)"))).toBe("ACCESS_DENIED");
  expect(await namesIn(tree, "#recycle/p (2)/inner")).toEqual(["secret"]);
});

test.for(["mkdir #recycle/mine", "mkdir x/#Recycle", "rename x #recycle/x"])("a client cannot: %s", async (command) => {
  fixture.put("x/", "#recycle/");
  expect((await trySmbclient(server, command)).status).toBe("ACCESS_DENIED");
});

test("a watcher is told of a delete once", async () => {
  fixture.put("w/a");
  const tree = await fixture.connect();
  const folder = await tree.create("w", { access: 1 });
  const watch = () => tree.send(requests.changeNotify(folder, { filter: 1 }));
  const first = watch();
  await first.interim;
  await deleteFile(tree, "w/a");
  fixture.put("w/z");
  const told = [await first];
  while (!told.at(-1).body.includes("z", 8, "utf16le")) told.push(await watch());
  expect(told.map(({ body }) => body.readUInt32LE(4)).reduce((sum, length) => sum + length)).toBeLessThanOrEqual(32);
});

test("age and size bound the bin, and a delete that it cannot take loses nothing", async () => {
  const own = await serverForOne({ share: { recycleBin: { maxSize: 2500 } } });
  const tree = await connectShare(own);
  onTestFinished(() => tree.client.disconnect());
  mkdirSync(own.path("d"));
  writeFileSync(own.path("d/1"), Buffer.alloc(1000));
  writeFileSync(own.path("#recycle"), "");
  expect(await statusOf(deleteFile(tree, "d/1"))).toBe("ACCESS_DENIED");
  await own.printed(/#recycle is not a folder/);
  await deleteFile(tree, "#recycle");

  for (const name of ["2", "3"]) writeFileSync(own.path("d", name), Buffer.alloc(1000));
  writeFileSync(own.path("d/huge"), Buffer.alloc(3000));
  // An old modification time is no old delete.
  utimesSync(own.path("d/3"), 1e9, 1e9);
  await smbclient(own, "rm d/1");
  await smbclient(own, "rm d/2; rm d/3; rm d/huge");
  await until("the oldest has gone", async () => (await own.metric("kubesmb_recycle_bin_bytes")) === 2000);
  expect(binned("d", own)).toEqual(["2", "3"]);
  expect(await own.metric("kubesmb_recycle_bin_dropped_total", { reason: "size" })).toBe(2);

  await own.reload({ share: { recycleBin: { retention: "1s" } } });
  await until("all has expired", () => binned("", own).length === 0);
  expect(await own.metric("kubesmb_recycle_bin_dropped_total", { reason: "age" })).toBe(2);
});

test("a file that a kill left both in its place and in the bin stays in its place alone", async () => {
  fixture.put("k/a", "#recycle/k/other");
  linkSync(server.path("k/a"), server.path("#recycle/k/a (2026-01-01 00.00.00)"));
  await server.restart("SIGKILL");
  await until("the link has gone", () => binned("k").length === 1);
  expect([binned("k"), readdirSync(server.path("k"))]).toEqual([["other"], ["a"]]);
});
