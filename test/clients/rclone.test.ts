import { readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { serverForAll } from "../support/fixture.ts";
import { makeTempFolder, run } from "../support/process.ts";
import { alice } from "../support/server.ts";
import { describeTree, MODIFIED, makeTree } from "./tree.ts";

const cwd = makeTempFolder();
const source = join(cwd, "source");
const server = serverForAll();
let env: Record<string, string>;

async function rclone(...args: string[]) {
  const { code, output } = await run("rclone", ["--config=/notfound", "--retries=1", ...args], { cwd, env });
  expect(code, output).toBe(0);
  return output;
}

const sync = (from: string, to: string, ...args: string[]) =>
  rclone("sync", "--verbose", "--create-empty-src-dirs", from, to, ...args);

beforeAll(async () => {
  makeTree(source);
  env = {
    RCLONE_SMB_HOST: server.host,
    RCLONE_SMB_PORT: String(server.port),
    RCLONE_SMB_USER: alice.name,
    RCLONE_SMB_PASS: (await rclone("obscure", alice.password)).trim(),
  };
  await sync(source, ":smb:share/tree");
});

afterAll(() => rmSync(cwd, { recursive: true }));

test("a synced tree is on the volume as ordinary files, with their times", () => {
  expect(describeTree(server.path("tree"))).toEqual(describeTree(source));
  expect(statSync(server.path("tree/large.bin")).mtime).toEqual(MODIFIED);
});

test("a second sync copies nothing", async () => {
  expect(await sync(source, ":smb:share/tree")).not.toMatch(/Copied|Updated|Deleted/);
});

test("the tree syncs back whole", async () => {
  await sync(":smb:share/tree", "back");
  expect(describeTree(join(cwd, "back"))).toEqual(describeTree(source));
});

test("changes, renames and deletions follow", async () => {
  writeFileSync(join(source, "large.bin"), "shorter now");
  renameSync(join(source, "Grüße"), join(source, "renamed"));
  rmSync(join(source, "a"), { recursive: true });
  await sync(source, ":smb:share/tree", "--track-renames", "--track-renames-strategy=modtime,leaf");
  expect(describeTree(server.path("tree"))).toEqual(describeTree(source));
});

test("the share is listed, and a purge empties it", async () => {
  expect(await rclone("lsf", ":smb:")).toBe("share/\n");
  await rclone("purge", ":smb:share/tree");
  expect(readdirSync(server.root)).toEqual([]);
});
