import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { useServer } from "../../../../support/fixture.ts";
import { Disposition, requests, type Smb2Tree } from "../../../../support/smb2-client.ts";

const fx = useServer({ shares: { share: {}, exact: { names: { caseSensitive: true, mapping: "Catia" } } } });
const latin1 = (path: string) => Buffer.from(fx.server.path(path), "latin1");
const names = async (tree: Smb2Tree, folder: string) => (await tree.list(folder)).slice(2).sort();
const read = async (tree: Smb2Tree, path: string) => String(await tree.read(await tree.create(path, { access: 1 })));

test.for(["share", "exact"])("on %s, Latin-1 names are listed as such, and open, rename and delete", async (share) => {
  const tree = await fx.connect({ share });
  const folder = `Büro ${share}`;
  mkdirSync(latin1(folder));
  for (const name of ["März.txt", "«zitat»"]) writeFileSync(latin1(`${folder}/${name}`), name);
  expect(await tree.list("", `B*${share}`)).toEqual([folder]);
  expect(await names(tree, folder)).toEqual(["März.txt", "«zitat»"]);
  expect(await tree.list(folder, "März.txt")).toEqual(["März.txt"]);
  const doomed = await tree.create(`${folder}/«zitat»`, { options: 0x1000 });
  expect(String(await tree.read(doomed))).toBe("«zitat»");
  await tree.close(doomed);
  await tree.rename(await tree.create(`${folder}/März.txt`), `${folder}\\Mär.txt`);
  expect(readdirSync(latin1(folder))).toEqual(["Mär.txt"]);
});

test("each of two names that read alike, and one too long for UTF-8, is listed under a name that opens it", async () => {
  fx.put("twins/");
  writeFileSync(latin1("twins/März"), "old");
  writeFileSync(fx.server.path("twins/März"), "new");
  writeFileSync(latin1(`twins/${"ä".repeat(200)}`), "long");
  const tree = await fx.connect();
  const contents = await Promise.all((await names(tree, "twins")).map((name) => read(tree, `twins/${name}`)));
  expect(contents.sort()).toEqual(["long", "new", "old"]);
});

test("a create finds the Latin-1 file, in any case, and a link leads to it", async () => {
  fx.put("found/");
  writeFileSync(latin1("found/café"), "old");
  symlinkSync(Buffer.from("café", "latin1"), fx.server.path("found/link"));
  const tree = await fx.connect();
  expect(await tree.create("found/CAFÉ", { disposition: Disposition.OPEN_IF })).toMatchObject({ size: 3 });
  expect(await read(tree, "found/link")).toBe("old");
});

test("a watcher is told of a new Latin-1 name", async () => {
  fx.put("watched/");
  const tree = await fx.connect();
  const news = tree.send(requests.changeNotify(await tree.create("watched", { access: 1 })));
  await news.interim;
  writeFileSync(latin1("watched/neué"), "");
  expect((await news).body.includes(Buffer.from("neué", "utf16le"))).toBe(true);
});
