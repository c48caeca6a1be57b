import { linkSync, readdirSync, rmSync, statSync, symlinkSync, utimesSync } from "node:fs";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { encodeDescriptor } from "../../../../../server/security/descriptor.ts";
import { fromUnix } from "../../../../../server/wire/filetime.ts";
import { useServer } from "../../../../support/fixture.ts";
import { until } from "../../../../support/process.ts";
import { admin, bob } from "../../../../support/server.ts";
import { Disposition, requests, statusOf } from "../../../../support/smb2-client.ts";

const fx = useServer({
  shares: {
    share: {},
    sensitive: { names: { caseSensitive: true, shortNames: false, reserved: "Show", mapping: "None" } },
    catia: { names: { mapping: "Catia" } },
    guarded: { accessBasedEnumeration: true, directorySymlinks: false },
  },
  server: { limits: { maxOdirs: 20 } },
});

const Flag = { RESTART: 1, SINGLE: 2, INDEX: 4, REOPEN: 0x10 };
const FOLDER = { access: 0x81, options: 1 };
const BACKUP_INTENT = 0x4000;
const DIRECTORY = 0x10;

function decode(entry) {
  return {
    key: entry.readUInt32LE(4),
    created: entry.readBigUInt64LE(8),
    written: entry.readBigUInt64LE(24),
    size: Number(entry.readBigUInt64LE(40)),
    allocation: Number(entry.readBigUInt64LE(48)),
    attributes: entry.readUInt32LE(56),
    short: entry.toString("utf16le", 70, 70 + entry[68]),
    id: entry.readBigUInt64LE(96),
    name: entry.toString("utf16le", 104, 104 + entry.readUInt32LE(60)),
  };
}

const page = async (tree, ...args) => (await tree.queryDirectory(...args)).map(decode);
const namesOf = (entries) => entries.map(({ name }) => name);
const numbered = (folder, count) => Array.from({ length: count }, (_, n) => `${folder}/file number ${n}.txt`);
const odirs = () => fx.server.metric("kubesmb_odirs");
const skipped = (reason) => fx.server.metric("kubesmb_find_skipped_total", { reason });
const descriptors = () => readdirSync(`/proc/${fx.server.pid}/fd`).length;

async function entries(tree, path, pattern = "*", how = FOLDER) {
  const folder = await tree.create(path, how);
  const all = [];
  for (let next; (next = await page(tree, folder, pattern)).length > 0; ) all.push(...next);
  await tree.close(folder);
  return all.filter(({ name }) => name !== "." && name !== "..").sort((a, b) => (a.name < b.name ? -1 : 1));
}

const list = async (...args) => namesOf(await entries(...args));

async function content(tree, path) {
  const file = await tree.create(path, { access: 1 });
  return (await tree.read(file).finally(() => tree.close(file))).toString();
}

async function allowOnly(tree, path, mask) {
  const dacl = { control: 0, aces: [{ type: 0, flags: 0, mask, sid: "S-1-1-0" }] };
  const file = await tree.create(path);
  await tree.setInfo(file, 0, encodeDescriptor({ dacl }), { type: 3, additional: 4 });
  await tree.close(file);
}

beforeAll(() => {
  fx.put("large/FILE NUMBER 7.TXT");
  for (const path of numbered("large", 12_000))
    linkSync(fx.server.path("large/FILE NUMBER 7.TXT"), fx.server.path(path));
});

describe("an odir", () => {
  test("opens on a folder's handle, and starts with the dots", async () => {
    fx.put("opens/a");
    expect(await (await fx.connect()).list("opens")).toEqual([".", "..", "a"]);
  });

  test("needs a folder, and the right to list it", async () => {
    fx.put("rights/file");
    const tree = await fx.connect();
    expect(await statusOf(tree.queryDirectory(await tree.create("rights", { access: 0x80 })))).toBe("ACCESS_DENIED");
    expect(await statusOf(tree.queryDirectory(await tree.create("rights/file")))).toBe("INVALID_PARAMETER");
    expect(await statusOf(tree.create("rights/file/inner", FOLDER))).toBe("OBJECT_PATH_NOT_FOUND");
  });

  test("is refused past the limit, until one is closed", async () => {
    await until("earlier odirs are closed", async () => (await odirs()) === 0);
    const tree = await fx.connect();
    const folders = await Promise.all(Array.from({ length: 21 }, () => tree.create("", FOLDER)));
    for (const folder of folders.slice(1)) await tree.queryDirectory(folder);
    expect(await statusOf(tree.queryDirectory(folders[0]))).toBe("TOO_MANY_OPENED_FILES");
    await tree.close(folders[1]);
    expect(await statusOf(tree.queryDirectory(folders[0]))).toBe("SUCCESS");
  });

  test("is not found by another user", async () => {
    const tree = await fx.connect();
    const folder = await tree.create("", FOLDER);
    await tree.queryDirectory(folder);
    const other = await (await tree.client.logIn({ user: bob })).connectTree("share");
    expect(await statusOf(other.queryDirectory(folder))).toBe("FILE_CLOSED");
  });

  test.each([
    ["its handle's close", (tree, folder) => tree.close(folder)],
    ["a tree disconnect", (tree) => tree.call(requests.treeDisconnect())],
    ["a logoff", (tree) => tree.call(requests.logoff())],
    ["a lost connection", (tree) => tree.client.disconnect()],
  ])("ends with %s, and frees its descriptor", async (_, end) => {
    await until("earlier odirs are closed", async () => (await odirs()) === 0);
    const tree = await fx.connect();
    const folder = await tree.create("", FOLDER);
    await tree.queryDirectory(folder, "*", { flags: Flag.SINGLE });
    expect(await fx.server.metric("kubesmb_odirs", { share: "share", state: "open" })).toBe(1);
    const before = descriptors();
    await end(tree, folder);
    await until("it is closed", async () => (await odirs()) === 0 && descriptors() <= before - 2);
  });

  test("takes a new pattern and rewinds when it is reopened", async () => {
    fx.put("reopen/a.txt", "reopen/b.doc");
    const tree = await fx.connect();
    const folder = await tree.create("reopen", FOLDER);
    expect(namesOf(await page(tree, folder, "*.txt"))).toEqual(["a.txt"]);
    expect(await page(tree, folder, "*.doc")).toEqual([]);
    expect(namesOf(await page(tree, folder, "*.doc", { flags: Flag.REOPEN }))).toEqual(["b.doc"]);
    expect(namesOf(await page(tree, folder, "", { flags: Flag.RESTART }))).toEqual(["b.doc"]);
  });

  test("lets others work during a scan that matches nothing", async () => {
    const [tree, other] = [await fx.connect(), await fx.connect()];
    const folder = await tree.create("large", FOLDER);
    const scan = tree.send(requests.queryDirectory(folder, `${"*?".repeat(100)}#`));
    let ended = false;
    const status = statusOf(scan).finally(() => {
      ended = true;
    });
    await other.call(requests.echo());
    expect(ended).toBe(false);
    expect(await status).toBe("NO_SUCH_FILE");
  });

  test("can be cancelled during a scan that matches nothing", async () => {
    const tree = await fx.connect();
    const folder = await tree.create("large", FOLDER);
    const scan = tree.send(requests.queryDirectory(folder, `${"*?".repeat(100)}#`));
    void tree.send({ ...requests.echo(), command: 0x0c, messageId: scan.messageId, credits: 0 }).catch(() => {});
    expect(await statusOf(scan)).toBe("CANCELLED");
  });

  test("gives again the entries of a page that was cancelled", async () => {
    const tree = await fx.connect();
    const folder = await tree.create("large", FOLDER);
    await tree.queryDirectory(folder, "file*9.txt", { flags: Flag.SINGLE });
    const scan = tree.send(requests.queryDirectory(folder, "", { size: 2 ** 20 }));
    void tree.send({ ...requests.echo(), command: 0x0c, messageId: scan.messageId, credits: 0 }).catch(() => {});
    const { status, body } = await scan;
    let count = 1 + (status === 0 ? body.toString("utf16le").split("number").length - 1 : 0);
    for (let next; (next = await page(tree, folder)).length > 0; ) count += next.length;
    expect(count).toBe(1200);
  });
});

describe("a search", () => {
  test("for a plain name is one lookup, which gives the name as it is on disk, once", async () => {
    fx.put(...numbered("plain", 50), "plain/MixedCase.txt");
    const tree = await fx.connect();
    const examined = await fx.server.metric("kubesmb_find_examined_total");
    expect(await tree.list("plain", "mixedcase.TXT")).toEqual(["MixedCase.txt"]);
    expect(await fx.server.metric("kubesmb_find_examined_total")).toBe(examined + 1);
    expect(await statusOf(tree.list("plain", "absent"))).toBe("NO_SUCH_FILE");
  });

  test("knows all five wildcards", async () => {
    fx.put("wild/a", "wild/ab.txt", "wild/a.b.txt", "wild/abc.txt");
    const tree = await fx.connect();
    expect(await list(tree, "wild", "a?.*")).toEqual(["ab.txt"]);
    expect(await list(tree, "wild", "<")).toEqual(["a"]);
    expect(await list(tree, "wild", "ab>.txt")).toEqual(["ab.txt", "abc.txt"]);
    expect(await list(tree, "wild", 'a"')).toEqual(["a"]);
  });

  test("finds a pattern's literal in any case and any batch, beside names that are not ASCII", async () => {
    const wanted = Array.from(
      { length: 40 },
      (_, i) => `${i % 2 ? "\u00e9" : "e"}${i}-Re(port)+2026${i % 3 ? ".txt" : ""}`,
    );
    const decoys = Array.from({ length: 1500 }, (_, i) => `${i}-re(port)+202${"x".repeat(200)}`);
    fx.put(...[...wanted, ...decoys].map((name) => `literal/${name}`));
    const tree = await fx.connect();
    const folder = await tree.create("literal", FOLDER);
    const found = [];
    for (let next; (next = await page(tree, folder, "*rE(PORT)+2026*")).length > 0; ) found.push(...namesOf(next));
    expect(found.sort()).toEqual(wanted.sort());
  });

  test("ignores case unless the share is case-sensitive, and matches short names too", async () => {
    fx.put("cases/Page one.html");
    const [tree, sensitive] = [await fx.connect(), await fx.connect({ share: "sensitive" })];
    const [{ short }] = await entries(tree, "cases", "PAGE*");
    for (const pattern of ["*.htm", short, `${short.slice(0, 5)}*`]) {
      expect(await list(tree, "cases", pattern)).toEqual(["Page one.html"]);
    }
    expect(await statusOf(list(tree, "cases", `*${short.slice(4, 8)}*`))).toBe("NO_SUCH_FILE");
    expect(await statusOf(list(sensitive, "cases", "PAGE*"))).toBe("NO_SUCH_FILE");
    expect(await entries(sensitive, "cases", "Page*")).toMatchObject([{ short: "" }]);
  });

  test("gives unique short names that open their files, the same after a restart", async () => {
    fx.put(...numbered("short", 200), "short/OK.TXT");
    const shorts = async () => (await entries(await fx.connect(), "short")).map(({ name, short }) => [name, short]);
    const before = await shorts();
    await fx.server.restart();
    expect(await shorts()).toEqual(before);
    expect(before[0]).toEqual(["OK.TXT", ""]);
    const tree = await fx.connect();
    for (const [name, short] of before.slice(1)) expect(await content(tree, `short/${short}`)).toBe(`short/${name}`);
  });

  test("lists names that differ only by case under short names, which open each", async () => {
    fx.put("twins/read.me", "twins/READ.ME");
    const tree = await fx.connect();
    const names = await list(tree, "twins");
    expect(names).toEqual([expect.stringContaining("~"), expect.stringContaining("~")]);
    const contents = await Promise.all(names.map((name) => content(tree, `twins/${name}`)));
    expect(contents.sort()).toEqual(["twins/READ.ME", "twins/read.me"]);
  });

  test("leaves out device names unless asked, and counts them", async () => {
    fx.put("devices/con", "devices/LPT1.txt", "devices/console");
    const before = await skipped("reserved_name");
    const tree = await fx.connect();
    expect(await list(tree, "devices")).toEqual(["console"]);
    expect(await skipped("reserved_name")).toBe(before + 2);
    expect(await statusOf(tree.create("devices/nul", { disposition: Disposition.CREATE }))).toBe("OBJECT_NAME_INVALID");
    expect(await list(await fx.connect({ share: "sensitive" }), "devices")).toHaveLength(3);
  });

  test("leaves out the private names at the root", async () => {
    fx.put("below/.kubesmb", ".kubesmb/", ".$EXTEND/");
    const tree = await fx.connect();
    const before = await skipped("private_name");
    expect(await list(tree, "below")).toEqual([".kubesmb"]);
    expect((await list(tree, "")).filter((name) => name.startsWith("."))).toEqual([]);
    expect(await skipped("private_name")).toBe(before + 2);
  });

  test("leaves out what vanishes, and goes on", async () => {
    const paths = numbered("vanish", 40);
    fx.put(...paths);
    const tree = await fx.connect();
    const folder = await tree.create("vanish", FOLDER);
    const seen = namesOf(await page(tree, folder, "file*", { flags: Flag.SINGLE }));
    const before = await skipped("vanished");
    for (const name of readdirSync(fx.server.path("vanish")).slice(10)) rmSync(fx.server.path("vanish", name));
    for (let next; (next = await page(tree, folder)).length > 0; ) seen.push(...namesOf(next));
    expect(seen).toEqual(expect.arrayContaining(readdirSync(fx.server.path("vanish"))));
    expect(seen.length).toBeLessThanOrEqual(12);
    expect(await skipped("vanished")).toBe(before + 40 - seen.length);
  });

  test("shows a link with its target's attributes, or its own if that is missing, outside or a forbidden folder", async () => {
    fx.put("links/", "target/file");
    const targets = {
      absolute: fx.server.path("target/file"),
      file: "../target/file",
      folder: "../target",
      missing: "nothing",
      outside: "/etc",
    };
    for (const [name, target] of Object.entries(targets)) symlinkSync(target, fx.server.path("links", name));
    const shown = async (share) =>
      (await entries(await fx.connect({ share }), "links")).map((it) =>
        it.attributes & DIRECTORY ? "folder" : it.size,
      );
    expect(await shown("share")).toEqual([
      "target/file".length,
      "target/file".length,
      "folder",
      "nothing".length,
      "/etc".length,
    ]);
    expect((await shown("guarded"))[2]).toBe("../target".length);
  });

  test("with access-based enumeration leaves out what the user may not read, but for an Admin's backup", async () => {
    fx.put("abe/open", "abe/secret");
    await allowOnly(await fx.connect(), "abe/secret", 0x80);
    const backup = { ...FOLDER, options: 1 | BACKUP_INTENT };
    const [asBob, asAdmin] = [
      await fx.connect({ share: "guarded", user: bob }),
      await fx.connect({ share: "guarded", user: admin }),
    ];
    const before = await skipped("access_denied");
    expect(await list(asBob, "abe", "*", backup)).toEqual(["open"]);
    expect(await skipped("access_denied")).toBe(before + 1);
    expect(await list(asAdmin, "abe")).toEqual(["open"]);
    expect(await list(asAdmin, "abe", "*", backup)).toEqual(["open", "secret"]);
    expect(await list(await fx.connect({ user: bob }), "abe")).toEqual(["open", "secret"]);
  });

  test("maps forbidden characters both ways under Catia, but not in stream names", async () => {
    fx.put('catia/"*:<>?\\|');
    const tree = await fx.connect({ share: "catia" });
    expect(await list(tree, "catia")).toEqual(["\u00a8\u00a4\u00f7\u00ab\u00bb\u00bf\u00ff\u00a6"]);
    const file = await tree.create("catia/a\u00bf\u00f8:s\u00bf", { disposition: Disposition.CREATE });
    expect(readdirSync(fx.server.path("catia"))).toContain("a?\u00f8");
    expect((await tree.queryInfo(file, 22)).toString("utf16le")).toContain(":s\u00bf:$DATA");
  });

  test.each(["share", "sensitive", "catia"])(
    "shows only names that can be opened and renamed, on %s",
    async (share) => {
      const names = ["a:b", "a\uf022b", "a\u00f7b", "dot.", "space ", "back\\slash", "bell\u0007", "e\u0301", "\u00e9"];
      fx.put(...names.map((name) => `odd-${share}/${name}`));
      const tree = await fx.connect({ share });
      const shown = await list(tree, `odd-${share}`);
      const contents = await Promise.all(shown.map((name) => content(tree, `odd-${share}/${name}`)));
      expect(contents.map((text) => text.split("/")[1]).sort()).toEqual(names.toSorted());
      const files = await Promise.all(shown.map((name) => tree.create(`odd-${share}/${name}`)));
      for (const [index, file] of files.entries()) await tree.rename(file, `odd-${share}/${index}`);
      expect(
        readdirSync(fx.server.path(`odd-${share}`))
          .sort()
          .join(""),
      ).toBe("012345678");
    },
  );

  test("gives each entry its id, sizes and times, with the write time where no creation time is known", async () => {
    fx.put("fields/file");
    utimesSync(fx.server.path("fields/file"), 1_000_000, 2_000_000);
    const { ino, blocks } = statSync(fx.server.path("fields/file"), { bigint: true });
    const time = fromUnix(2_000_000n);
    expect(await entries(await fx.connect(), "fields")).toEqual([
      {
        name: "file",
        short: "",
        key: 3,
        id: ino,
        size: 11,
        allocation: Number(blocks) * 512,
        attributes: 0x20,
        created: time,
        written: time,
      },
    ]);
  });

  test("of streams gives their names and sizes, and nothing that the server keeps for itself", async () => {
    const tree = await fx.connect();
    const stream = await tree.create("streamed:note", { disposition: Disposition.CREATE });
    await tree.write(stream, Buffer.alloc(5000));
    await allowOnly(tree, "streamed", 0x1f01ff);
    const info = await tree.queryInfo(stream, 22);
    expect(info.toString("utf16le").match(/:[^:]*:\$DATA/g)).toEqual(["::$DATA", ":note:$DATA"]);
    expect(info.readBigUInt64LE(info.readUInt32LE(0) + 8)).toBe(5000n);
  });
});

describe("resuming", () => {
  test("at a key goes on after its entry", async () => {
    fx.put(...numbered("keys", 20));
    const tree = await fx.connect();
    const folder = await tree.create("keys", FOLDER);
    const all = await page(tree, folder);
    for (const index of [10, 0, 15]) {
      expect(await page(tree, folder, "*", { flags: Flag.INDEX, index: all[index].key })).toEqual(all.slice(index + 1));
    }
  });

  test("returns an entry that stays exactly once, whatever comes and goes, at any page size", async () => {
    const stable = numbered("churn", 150).map((path) => (fx.put(path), path.slice("churn/".length)));
    const tree = await fx.connect();
    let made = 0;
    await fc.assert(
      fc.asyncProperty(fc.array(fc.integer({ min: 160, max: 4000 }), { minLength: 1 }), async (sizes) => {
        const folder = await tree.create("churn", FOLDER);
        const seen = [];
        for (
          let n = 0, next;
          (next = await page(tree, folder, "*", { size: sizes[n++ % sizes.length] })).length > 0;
        ) {
          seen.push(...namesOf(next));
          if (n % 2) fx.put(`churn/other ${++made}`);
          else await tree.close(await tree.create(`churn/other ${made}`, { options: 0x1000 }));
        }
        await tree.close(folder);
        expect(seen.filter((name) => name.startsWith("file")).sort()).toEqual(stable.toSorted());
      }),
      { seed: 1, numRuns: 8 },
    );
  });

  test("keeps an entry that does not fit for the next reply", async () => {
    fx.put(`fit/${"x".repeat(200)}`);
    const tree = await fx.connect();
    const folder = await tree.create("fit", FOLDER);
    expect(await statusOf(tree.queryDirectory(folder, "x*", { size: 200 }))).toBe("INFO_LENGTH_MISMATCH");
    expect(await page(tree, folder)).toHaveLength(1);
  });

  test("lists a large folder whole, with a key of its own for each entry", async () => {
    const all = await entries(await fx.connect(), "large");
    expect([new Set(namesOf(all)).size, new Set(all.map(({ key }) => key)).size]).toEqual([12_001, 12_001]);
  });
});

test.each([
  [1, 64],
  [2, 68],
  [3, 94],
  [12, 12],
  [37, 104],
  [38, 80],
  [60, 88],
  [78, 80],
  [79, 106],
  [80, 96],
  [81, 122],
])("directory class %i has the name at byte %i", async (fileClass, at) => {
  fx.put("classes/name");
  const tree = await fx.connect();
  const [entry] = await tree.queryDirectory(await tree.create("classes", FOLDER), "n*", { fileClass });
  expect(entry.toString("utf16le", at)).toBe("name");
});
