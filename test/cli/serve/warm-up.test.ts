import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { serverForOne } from "../../support/fixture.ts";
import { openFilesOf, until } from "../../support/process.ts";
import type { TestServer } from "../../support/server.ts";
import { connectShare, Disposition } from "../../support/smb2-client.ts";

const ENDED = "the warm-up has ended";
const settings = { log: { level: "debug", audit: true } };

/** The warm-up's folder, while the server has it open. The longer names are of old ones, which it sweeps first. */
const folderOf = (server: TestServer) =>
  until("the warm-up runs", () => /\/dev\/shm\/kubesmb-warm-up-\w{6}\b/.exec(openFilesOf(server.pid).join())?.[0]);

test("the warm-up shows in no share, metric or log, and leaves nothing behind", async () => {
  const server = await serverForOne({ warmUp: true, server: settings });
  const folder = await folderOf(server);
  expect(await server.warmedUp()).toBe(ENDED);
  expect(existsSync(folder)).toBe(false);
  expect(readdirSync(server.root)).toEqual([]);
  // A user may have only 128 on a node.
  await until("it has no inotify instance", () => !openFilesOf(server.pid).includes("anon_inode:inotify"));
  expect(server.logs().map(({ msg }) => msg)).toEqual(["listening", ENDED]);
  expect(await server.metrics()).not.toContain("warm-up");
  for (const name of ["requests_total", "write_bytes_total", "odirs_opened_total", "connections"])
    expect((await server.metric(`kubesmb_${name}`)) ?? 0, name).toBe(0);
});

test("it works whatever the server's own settings refuse", async () => {
  const share = { readOnly: true, encryption: "Required" };
  const server = await serverForOne({ warmUp: true, share, server: { ...settings, limits: { maxOpenFiles: 1 } } });
  expect(await server.warmedUp()).toBe(ENDED);
});

test("a client is served in the middle of it, and it goes on once the client rests", async () => {
  const server = await serverForOne({ warmUp: true, server: settings });
  await folderOf(server);
  const tree = await connectShare(server);
  onTestFinished(() => tree.client.disconnect());
  await tree.close(await tree.create("mine", { disposition: Disposition.CREATE }));
  expect(await server.warmedUp()).toBe(ENDED);
  expect(await tree.list()).toEqual([".", "..", "mine"]);
  expect(await server.metric("kubesmb_requests_total", { command: "WRITE" })).toBeUndefined();
});

test("a stop in the middle of it is clean", async () => {
  const server = await serverForOne({ warmUp: true });
  const folder = await folderOf(server);
  expect(await server.kill()).toBe(0);
  expect(existsSync(folder)).toBe(false);
});

test("it removes what a killed server left long ago, and not what a running one uses", async () => {
  const [old, recent] = [0, 1].map(() => `/dev/shm/kubesmb-warm-up-${randomUUID()}`);
  for (const folder of [old, recent]) {
    mkdirSync(folder);
    onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
    writeFileSync(`${folder}/file`, "");
  }
  utimesSync(old, 1, 1);
  await folderOf(await serverForOne({ warmUp: true }));
  expect([existsSync(old), existsSync(recent)]).toEqual([false, true]);
});

test("it does not write into a share, and says why", async () => {
  const server = await serverForOne({ warmUp: true, root: "/dev/shm", share: { readOnly: true } });
  await server.printed(/no warm-up.*: it needs \/dev\/shm, which is in a share/);
  expect((await server.get("/readyz")).status).toBe(200);
});
