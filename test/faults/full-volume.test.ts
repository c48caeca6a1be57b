/** What a full volume does to the state that the server keeps on it. */
import { randomBytes } from "node:crypto";
import { appendFileSync, existsSync, readdirSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { untilSidecars } from "../server/storage/metadata-cases.ts";
import { mountDisk, mountMemory } from "../support/mounts.ts";
import type { TestServer } from "../support/server.ts";
import { contexts, Disposition, type Handle, LockFlag, statusOf } from "../support/smb2-client.ts";
import { serve } from "./serve.ts";

const CREATE = { disposition: Disposition.OPEN_IF };
const DELETE_ON_CLOSE = { options: 0x1000 };
const DISPOSITION_INFORMATION = 13;
const LOCK = [{ offset: 0, length: 10, flags: LockFlag.EXCLUSIVE | LockFlag.FAIL_IMMEDIATELY }];

const persistent = () => ({
  ...CREATE,
  contexts: [contexts.lease(randomBytes(16), 3, 0), contexts.durableV2(randomBytes(16), { persistent: true })],
});
const isPersistent = (file: Handle) => file.contexts.get("DH2Q")?.readUInt32LE(4) === 2;

function fill(server: TestServer) {
  // ext4 refuses a large write while it still has room for small ones.
  for (const size of [20e6, 1024]) {
    expect(() => {
      for (;;) appendFileSync(server.path("filler"), Buffer.alloc(size), { flush: true });
    }).toThrow(/ENOSPC/);
  }
}

const serveAvailable = () => serve(mountMemory("tmpfs", "size=1m"), { share: { continuousAvailability: true } });

test("a handle that cannot be saved is granted, and is not called persistent", async () => {
  const { server, tree } = await serveAvailable();
  fill(server);
  expect(isPersistent(await tree.create("during", persistent()))).toBe(false);
  await server.printed(/saving a persistent handle of share failed/);
  rmSync(server.path("filler"));
  expect(isPersistent(await tree.create("after", persistent()))).toBe(true);
});

test("a lock that cannot be saved is refused, and is not held", async () => {
  const { server, tree, connect } = await serveAvailable();
  const file = await tree.create("locked", persistent());
  const rival = await connect();
  const theirs = await rival.create("locked");
  fill(server);
  expect(await statusOf(tree.lock(file, LOCK))).toBe("DISK_FULL");
  expect(await statusOf(rival.lock(theirs, LOCK))).toBe("SUCCESS");
});

test("a rename and a delete go ahead though their handle cannot be saved", async () => {
  const { server, tree } = await serveAvailable();
  const file = await tree.create("old", persistent());
  fill(server);
  await tree.rename(file, "new");
  expect(existsSync(server.path("new"))).toBe(true);
  await server.printed(/saving a persistent handle failed/);
  await tree.setInfo(file, DISPOSITION_INFORMATION, Buffer.of(1));
  await tree.close(file);
  expect(readdirSync(server.root).sort()).toEqual([".kubesmb", "filler"]);
});

test("a large stream that cannot be changed stays whole, and deleting its file frees it", async () => {
  const { server, tree } = await serve(mountDisk("ext4", ["-m", "0"]).folder);
  const data = randomBytes(60_000);
  const first = await tree.create("file:stream", CREATE);
  await tree.write(first, data);
  await tree.close(first);
  fill(server);
  const stream = await tree.create("file:stream");
  expect(await statusOf(tree.write(stream, randomBytes(1e6)))).toBe("DISK_FULL");
  expect((await tree.read(stream, 0, 65_536)).equals(data)).toBe(true);
  await tree.close(stream);
  await tree.close(await tree.create("file", DELETE_ON_CLOSE));
  await untilSidecars(server.root, 0);
});
