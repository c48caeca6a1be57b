import { execFileSync } from "node:child_process";
import {
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { generateShortName } from "../../../../../server/names/index.ts";
import { useServer } from "../../../../support/fixture.ts";
import { makeTempFolder } from "../../../../support/process.ts";
import { Disposition, statusOf } from "../../../../support/smb2-client.ts";

const fx = useServer({ shares: { share: {}, inner: { storage: { subPath: "inner" } } } });
const outside = makeTempFolder();
writeFileSync(join(outside, "secret"), "secret");
afterAll(() => rmSync(outside, { recursive: true }));

const READ = { access: 1 };
const CREATE = { disposition: Disposition.CREATE };

describe("a name", () => {
  test("that another process has just made or removed is found or missed at once, in any case", async () => {
    fx.put("fresh/");
    const tree = await fx.connect();
    for (let n = 0; n < 50; n++) {
      expect(await statusOf(tree.create(`FRESH/NAME${n}`, READ))).toBe("OBJECT_NAME_NOT_FOUND");
      fx.put(`fresh/name${n}`);
      expect(await statusOf(tree.create(`FRESH/NAME${n}`, READ))).toBe("SUCCESS");
      renameSync(fx.server.path(`fresh/name${n}`), fx.server.path(`fresh/moved${n}`));
      expect(await statusOf(tree.create(`fresh/MOVED${n}`, CREATE))).toBe("OBJECT_NAME_COLLISION");
    }
  });

  test("is found composed or decomposed", async () => {
    fx.put("cafe\u0301/\u00fc");
    const tree = await fx.connect();
    expect(await statusOf(tree.create("CAF\u00c9/u\u0308", READ))).toBe("SUCCESS");
  });

  test("is created once when clients race with different cases of it", async () => {
    fx.put("race/");
    const trees = await Promise.all([1, 2, 3].map(() => fx.connect()));
    for (let n = 0; n < 20; n++) {
      const spellings = [`race/ab${n}`, `race/AB${n}`, `race/Ab${n}`];
      const results = await Promise.all(trees.map((tree, index) => statusOf(tree.create(spellings[index], CREATE))));
      expect(results.sort()).toEqual(["OBJECT_NAME_COLLISION", "OBJECT_NAME_COLLISION", "SUCCESS"]);
    }
  });

  test("can change its case alone, and replace a file of another case", async () => {
    fx.put("case/name", "case/other");
    const tree = await fx.connect();
    const file = await tree.create("case/name");
    await tree.rename(file, "case/NAME");
    expect(readdirSync(fx.server.path("case")).sort()).toEqual(["NAME", "other"]);
    await tree.rename(file, "case/OTHER", true);
    expect(readdirSync(fx.server.path("case"))).toEqual(["OTHER"]);
    expect(readFileSync(fx.server.path("case/OTHER"), "utf8")).toBe("case/name");
  });
});

describe("nothing outside the share is reached", () => {
  test("through links", async () => {
    fx.put("escape/");
    symlinkSync(outside, fx.server.path("escape/absolute"));
    symlinkSync(`${"../".repeat(10)}${outside}`, fx.server.path("escape/relative"));
    symlinkSync(join(outside, "secret"), fx.server.path("escape/file"));
    symlinkSync("loop", fx.server.path("escape/loop"));
    const tree = await fx.connect();
    for (const link of ["absolute", "relative", "loop"]) {
      expect(await statusOf(tree.create(`escape/${link}/secret`, READ))).toBe("OBJECT_PATH_NOT_FOUND");
    }
    expect(await statusOf(tree.create("escape/file", READ))).toBe("ACCESS_DENIED");
    expect(await statusOf(tree.create("escape/file", { access: 2, disposition: Disposition.OVERWRITE }))).toBe(
      "ACCESS_DENIED",
    );
    const before = statSync(join(outside, "secret")).mtimeMs;
    const link = await tree.create("escape/file", { access: 0x10100, options: 0x1000 });
    expect(await statusOf(tree.setInfo(link, 4, Buffer.alloc(40, 1).fill(0, 32)))).toBe("ACCESS_DENIED");
    await tree.close(link);
    expect(readdirSync(fx.server.path("escape"))).not.toContain("file");
    expect(statSync(join(outside, "secret")).mtimeMs).toBe(before);
  });

  test("while a folder and a link trade places", async () => {
    fx.put("swap/folder/secret");
    symlinkSync(outside, fx.server.path("swap/link"));
    const tree = await fx.connect();
    const read = async () => (await tree.read(await tree.create("swap/door/secret", READ))).toString();
    const seen = new Set();
    for (let n = 0; n < 200; n++) {
      const [from, door] = [fx.server.path("swap", n % 2 ? "link" : "folder"), fx.server.path("swap/door")];
      renameSync(from, door);
      const reading = read().catch(() => "refused");
      if (n % 8 === 0) await reading;
      renameSync(door, from);
      seen.add(await reading);
    }
    expect([...seen].sort()).toEqual(["refused", "swap/folder/secret"]);
  });

  test("by climbing", async () => {
    expect(await statusOf((await fx.connect({ share: "inner" })).create("../case", READ))).toBe(
      "OBJECT_PATH_SYNTAX_BAD",
    );
  });
});

test("the private folder cannot be opened or made, by any spelling, short name, link or outer share", async () => {
  fx.put(".kubesmb/state", "inner/.kubesmb/state", "bait");
  symlinkSync(".kubesmb", fx.server.path("alias"));
  const tree = await fx.connect();
  for (const folder of [
    ".kubesmb",
    ".KUBESMB",
    generateShortName(".kubesmb"),
    "alias",
    "inner/.kubesmb",
    "INNER/.Kubesmb",
    "inner/../.kubesmb",
  ]) {
    expect(await statusOf(tree.create(`${folder}/state`, READ))).toBe("OBJECT_PATH_NOT_FOUND");
  }
  expect(await statusOf(tree.create(".kubesmb", READ))).toBe("OBJECT_NAME_NOT_FOUND");
  expect(await statusOf(tree.create(".$extend", CREATE))).toBe("ACCESS_DENIED");
  expect(await statusOf(tree.rename(await tree.create("bait"), ".kubesmb", true))).toBe("ACCESS_DENIED");
  expect(existsSync(fx.server.path(".kubesmb/state"))).toBe(true);
});

test("a folder that holds another share cannot be renamed, which would lay its private folder open", async () => {
  const tree = await fx.connect();
  expect(await statusOf(tree.rename(await tree.create("inner"), "moved"))).toBe("ACCESS_DENIED");
});

test("a link cannot be renamed over the file that it leads to", async () => {
  fx.put("precious");
  symlinkSync("precious", fx.server.path("pointer"));
  const tree = await fx.connect();
  expect(await statusOf(tree.rename(await tree.create("pointer"), "precious", true))).toBe("ACCESS_DENIED");
  expect(readFileSync(fx.server.path("precious"), "utf8")).toBe("precious");
});

test("a FIFO is never opened, and can be deleted", async () => {
  execFileSync("mkfifo", [fx.server.path("fifo")]);
  const tree = await fx.connect();
  expect(await statusOf(tree.create("fifo", READ))).toBe("ACCESS_DENIED");
  await tree.close(await tree.create("fifo", { access: 0x10000, options: 0x1000 }));
  expect(existsSync(fx.server.path("fifo"))).toBe(false);
});
