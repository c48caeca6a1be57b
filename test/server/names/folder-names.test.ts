import fc from "fast-check";
import { expect, test } from "vitest";
import { FolderNames } from "../../../server/names/folder-names.ts";
import { generateShortName } from "../../../server/names/index.ts";

function folder(names, overrides = {}) {
  const result = new FolderNames({
    caseSensitive: false,
    shortNames: true,
    mapping: "PrivateUse",
    reserved: "Hide",
    ...overrides,
  });
  for (const name of names) result.add(name);
  return result;
}

function collidingPair() {
  const seen = new Map();
  for (let n = 0; ; n++) {
    const name = `long file name ${n}.txt`;
    const short = generateShortName(name);
    if (seen.has(short)) return [seen.get(short), name];
    seen.set(short, name);
  }
}

test("two names with one hash get two short names, and the contested one opens neither", () => {
  const pair = collidingPair();
  const names = folder(pair);
  const shorts = pair.map((name) => names.naming(name).shortName);
  expect(shorts.map((short) => names.find(short))).toEqual(pair);
  expect(names.find(generateShortName(pair[0]))).toBeUndefined();
  expect(pair.map((name) => folder(pair.toReversed()).naming(name).shortName)).toEqual(shorts);
});

test("a short name gives way to a real file of that name", () => {
  const real = generateShortName("a long name.txt");
  const names = folder(["a long name.txt", real]);
  expect(names.find(real)).toBe(real);
  expect(names.find(names.naming("a long name.txt").shortName)).toBe("a long name.txt");
});

test("a name is shown as itself again once its twin is gone", () => {
  const names = folder(["read.me", "READ.ME"]);
  expect(names.naming("read.me").name).toContain("~");
  names.remove("READ.ME");
  expect(names.naming("read.me").name).toBe("read.me");
  expect(names.find("READ.ME")).toBe("read.me");
});

test("every name that is shown finds its own entry, under every setting", () => {
  const name = fc.string({
    unit: fc.constantFrom(..."aA:. \u00e9e\u0301\uf022\u00f7\\".split("")),
    minLength: 1,
    maxLength: 3,
  });
  const names = fc.uniqueArray(
    name.filter((it) => it !== "." && it !== ".."),
    { maxLength: 40, size: "max" },
  );
  const config = fc.record({
    caseSensitive: fc.boolean(),
    shortNames: fc.boolean(),
    mapping: fc.constantFrom("PrivateUse", "Catia", "None"),
  });
  fc.assert(
    fc.property(names, config, (onDisk, overrides) => {
      const index = folder(onDisk, overrides);
      expect(onDisk.map((it) => index.find(index.naming(it).name))).toEqual(onDisk);
    }),
    { seed: 1, numRuns: 300 },
  );
});
