import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  compileWildcards,
  fold,
  generateShortName,
  hasForbiddenCharacter,
  hashInShortName,
  isReserved,
  isValid83,
  parsePath,
  shortHash,
  toClientName,
  toDiskName,
  toDosPattern,
} from "../../../server/names/index.ts";

const seeded = { seed: 1, numRuns: 500 };
const text = (characters, maxLength = 8) =>
  fc.string({ unit: fc.constantFrom(...characters), minLength: 1, maxLength });

/** The definition, by backtracking. */
function slowMatch(pattern, name, at = 0) {
  if (pattern === "") return at === name.length;
  const [first, rest, here] = [pattern[0], pattern.slice(1), name[at]];
  const skip = () => slowMatch(rest, name, at);
  const take = (next) => here !== undefined && slowMatch(next, name, at + 1);
  if (first === "*") return skip() || take(pattern);
  if (first === "<") return skip() || (at !== name.lastIndexOf(".") && take(pattern));
  if (first === ">") return here === undefined || here === "." ? skip() : take(rest);
  if (first === '"') return here === undefined ? skip() : here === "." && take(rest);
  return (first === "?" || first === here) && take(rest);
}

describe("wildcards", () => {
  test.each([
    ["*.txt", "a.b.txt", true],
    ["*.*", "no-dot", true],
    ["a?c", "ac", false],
    ["<", "readme", true],
    ["<", "readme.txt", false],
    ["<.txt", "a.b.txt", true],
    ["a>>>.txt", "ab.txt", true],
    ['a"', "a", true],
    ['a"b', "a.b", true],
    ["ab*ba", "aba", false],
  ])("%s against %s is %s", (pattern, name, expected) => {
    expect(compileWildcards(pattern)(name)).toBe(expected);
  });

  test("agree with their definition", () => {
    const pattern = text('ab.*?<>"').filter((it) => it !== "*.*");
    const property = fc.property(pattern, text("ab."), (p, name) => compileWildcards(p)(name) === slowMatch(p, name));
    expect(fc.check(property, { ...seeded, numRuns: 5000 }).counterexample).toBeNull();
  });

  test("a pattern that would backtrack for ever finishes", () => {
    expect(compileWildcards(`${"*a?".repeat(80)}b`)("a".repeat(255))).toBe(false);
  });

  test.each([
    ["????????.???", "readme", true],
    ["*.", "readme", true],
    ["*.", "readme.txt", false],
    ["file??.t??", "file1.t", true],
    ["a*.*", "abc", true],
  ])("the DOS pattern %s against %s is %s", (pattern, name, expected) => {
    expect(compileWildcards(toDosPattern(pattern))(name)).toBe(expected);
  });
});

test("folding joins case and composition, and keeps apart what Windows does", () => {
  expect(fold("Cafe\u0301")).toBe(fold("CAF\u00c9"));
  expect(fold("stra\u00dfe")).not.toBe(fold("strasse"));
  expect(fold("\u0131")).not.toBe(fold("i"));
});

describe("short names", () => {
  test("never change, since clients keep them", () => {
    expect(
      ["Quarterly report.docx", ".profile", "caf\u00e9"].map((it) => generateShortName(it)),
    ).toMatchInlineSnapshot(`
      [
        "Q~NHNU2W.DOC",
        "_~E8M92Q",
        "C~E3VUNP",
      ]
    `);
  });

  test("are valid 8.3 names that carry their hash", () => {
    fc.assert(
      fc.property(fc.string({ unit: "grapheme", minLength: 1 }), (name) => {
        expect(isValid83(generateShortName(name))).toBe(true);
        expect(hashInShortName(generateShortName(name).toLowerCase())).toBe(shortHash(name));
      }),
      seeded,
    );
  });
});

test.each(["PrivateUse", "Catia"])("the %s mapping hides forbidden characters, and gives the name back", (mapping) => {
  const name = text('a. "*:<>?\\|').filter((it) => it !== "." && it !== "..");
  fc.assert(
    fc.property(name, (it) => {
      expect(hasForbiddenCharacter(toClientName(it, mapping))).toBe(false);
      expect(toDiskName(toClientName(it, mapping), mapping)).toBe(it);
    }),
    seeded,
  );
});

test("no mapped name comes to mean a folder's parent", () => {
  expect(toDiskName(".\uf029", "PrivateUse")).toBe(".\uf029");
  expect(toDiskName("\uf029", "PrivateUse")).toBe("\uf029");
});

test("device names are reserved with any case and extension", () => {
  expect(["con", "NUL.txt", "Com9.a.b", "clock$"].filter(isReserved)).toHaveLength(4);
  expect(["console", "com0", "xnul", "lpt10"].filter(isReserved)).toEqual([]);
});

describe("paths", () => {
  test("are split into names and a stream", () => {
    expect(parsePath("a\\.\\b\\..\\c:s:$data")).toEqual({ components: ["a", "c"], stream: "s", directoryOnly: false });
    expect(parsePath("a::$DATA").stream).toBe("");
    expect(parsePath("a\\").directoryOnly).toBe(true);
  });

  test.each(["a:b/c", "a*", "a:b\\c", "a:", "a:b:c", "a\0", "\ud800", "x".repeat(256)])("%j is no name", (path) => {
    expect(() => parsePath(path)).toThrow("OBJECT_NAME_INVALID");
  });

  test("cannot climb above the root", () => {
    expect(() => parsePath("a\\..\\..\\b")).toThrow("OBJECT_PATH_SYNTAX_BAD");
  });
});
