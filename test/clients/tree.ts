import { createHash, randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

export const MODIFIED = new Date("2020-02-03T04:05:06Z");

/** Files of awkward sizes and names, a deep folder, an empty one, and one that takes several pages to list. */
export function makeTree(root: string) {
  const sizes = {
    empty: 0,
    "one byte.txt": 1,
    ".hidden": 10,
    "Grüße/日本語 🎉.txt": 65_537,
    "a/b/c/d/e/deep.bin": 4096,
    "large.bin": 9 * 2 ** 20 + 1,
    [`${"long".repeat(50)}.txt`]: 5,
    ...Object.fromEntries(Array.from({ length: 300 }, (_, index) => [`many/${"n".repeat(100)}-${index}`, index])),
  };
  for (const [name, size] of Object.entries(sizes)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), randomBytes(size));
    utimesSync(join(root, name), MODIFIED, MODIFIED);
  }
  mkdirSync(join(root, "nothing here"));
}

/** Each path under `root`, with its content's MD5 or "folder". */
export function describeTree(root: string) {
  return Object.fromEntries(
    readdirSync(root, { recursive: true, encoding: "utf8" }).map((name) => {
      const path = join(root, name);
      return [
        name,
        statSync(path).isDirectory() ? "folder" : createHash("md5").update(readFileSync(path)).digest("hex"),
      ];
    }),
  );
}
