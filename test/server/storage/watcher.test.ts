import { mkdirSync, rmdirSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import type { Volume } from "../../../server/storage/volume.ts";
import { drainEvents, watchFolder } from "../../../server/storage/watcher.ts";
import { openFilesOf, until } from "../../support/process.ts";
import { testVolume } from "../../support/volume.ts";

async function watch({ root }: Volume, path: string): Promise<string[]> {
  const told: string[] = [];
  const watching = await watchFolder(root, path, false, {
    event: ({ kind, name }) => told.push(`${kind} ${name}`),
    lost: (reason) => told.push(reason),
  });
  onTestFinished(() => watching.close());
  return told;
}

test("a second watch of a folder is not told what happened before it", async () => {
  const { volume, folder } = await testVolume();
  const first = await watch(volume, "");
  mkdirSync(join(folder, "before"));
  const second = await watch(volume, "");
  mkdirSync(join(folder, "after"));
  drainEvents();
  expect([first, second]).toEqual([["added before", "added after"], ["added after"]]);
});

test("a watch is told that its folder is gone", async () => {
  const { volume, folder } = await testVolume();
  mkdirSync(join(folder, "a"));
  const told = await watch(volume, "a");
  rmdirSync(join(folder, "a"));
  drainEvents();
  expect(told).toEqual(["gone"]);
});

test("a watch works after the last one has ended, and inotify has been closed", async () => {
  const { volume, folder } = await testVolume();
  (await watchFolder(volume.root, "", false, { event() {}, lost() {} })).close();
  await until("it is closed", () => !openFilesOf(process.pid).includes("anon_inode:inotify"));
  const told = await watch(volume, "");
  mkdirSync(join(folder, "a"));
  await until("it is told", () => told.length > 0);
  expect(told).toEqual(["added a"]);
});
