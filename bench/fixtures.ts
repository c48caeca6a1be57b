import { randomBytes } from "node:crypto";
import { appendFileSync, existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { serverUser } from "../test/support/user.ts";
import { succeed } from "./programs.ts";

export const SMALL_FILES = 2000;
export const TREE_FOLDERS = 2000;
const MIB = 2 ** 20;

export const fileName = (index: number): string => `file-${String(index).padStart(7, "0")}.dat`;

function files(count: number, size: number): (path: string) => void {
  return (path) => {
    mkdirSync(path);
    for (let index = 0; index < count; index++) writeFileSync(join(path, fileName(index)), randomBytes(size));
  };
}

function randomFile(mebibytes: number): (path: string) => void {
  return (path) => {
    for (let done = 0; done < mebibytes; done++) appendFileSync(path, randomBytes(MIB));
  };
}

function folders(count: number, filesInEach: number): (path: string) => void {
  return (path) => {
    mkdirSync(path);
    for (let index = 0; index < count; index++) files(filesInEach, 0)(join(path, `folder-${index}`));
  };
}

const BUILDERS = {
  hundred: files(100, 4096),
  "five-hundred": files(500, 4096),
  thousand: files(1000, 0),
  small: files(SMALL_FILES, 4096),
  "ten-thousand": files(10_000, 0),
  folders: folders(300, 5),
  large: files(100_000, 0),
  million: files(1_000_000, 0),
  "medium.bin": randomFile(16),
  "big.bin": randomFile(1024),
  /** 40 folders of 49 folders, with a file in each of those. */
  tree(path: string): void {
    for (let index = 0; index < TREE_FOLDERS - 40; index++) {
      const folder = join(path, `branch-${index % 40}`, `leaf-${index}`);
      mkdirSync(folder, { recursive: true });
      writeFileSync(join(folder, fileName(index)), "");
    }
  },
};

export type Fixture = keyof typeof BUILDERS;

/** Makes what is missing, and keeps it for the next run. */
export async function provide(root: string, fixtures: Fixture[]): Promise<void> {
  for (const fixture of fixtures.filter((it) => !existsSync(join(root, it)))) {
    console.error(`making ${join(root, fixture)}`);
    const partial = join(root, `${fixture}.partial`);
    mkdirSync(root, { recursive: true });
    rmSync(partial, { recursive: true, force: true });
    BUILDERS[fixture](partial);
    await succeed("chown", ["--recursive", `${serverUser.uid}:${serverUser.gid}`, partial]);
    renameSync(partial, join(root, fixture));
    await succeed("sync", ["--file-system", root]);
  }
}
