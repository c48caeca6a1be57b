import { randomBytes } from "node:crypto";
import { appendFileSync, existsSync, readFileSync, renameSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { encodeDescriptor } from "../../../../server/security/descriptor.ts";
import { fromUnix } from "../../../../server/wire/filetime.ts";
import { Writer } from "../../../../server/wire/writer.ts";
import { useServer } from "../../../support/fixture.ts";
import { bob } from "../../../support/server.ts";
import { contexts, Disposition, LockFlag, requests, statusOf } from "../../../support/smb2-client.ts";

const fx = useServer({
  shares: { share: {}, again: { storage: { subPath: "both" } } },
  server: { limits: { maxLocks: 50 } },
});
const range = (offset, flags = LockFlag.EXCLUSIVE | LockFlag.FAIL_IMMEDIATELY) => [{ offset, length: 4, flags }];
const leased = (key = randomBytes(16)) => ({ contexts: [contexts.lease(key, 7, 0)] });

describe("two shares of one folder", () => {
  test("see the same share modes", async () => {
    fx.put("both/modes");
    await (await fx.connect()).create("both/modes", { shareAccess: 1 });
    expect(await statusOf((await fx.connect({ share: "again" })).create("modes"))).toBe("SHARING_VIOLATION");
  });

  test("see the same locks, on reads and writes too, and a blocked lock follows the unlock", async () => {
    fx.put("both/locks");
    const [first, second] = [await fx.connect(), await fx.connect({ share: "again", user: bob })];
    const [mine, theirs] = [await first.create("both/locks"), await second.create("locks")];
    await first.lock(mine, range(0));
    expect(await statusOf(second.read(theirs, 2, 4))).toBe("FILE_LOCK_CONFLICT");
    expect(await statusOf(second.write(theirs, "x", 3))).toBe("FILE_LOCK_CONFLICT");
    const blocked = second.send(requests.lock(theirs, range(0, LockFlag.EXCLUSIVE)));
    await blocked.interim;
    await first.lock(mine, range(0, LockFlag.UNLOCK));
    expect(await statusOf(blocked)).toBe("SUCCESS");
  });
});

test("locks past the limit are refused, and a close frees them", async () => {
  fx.put("many");
  const tree = await fx.connect();
  const many = Array.from({ length: 40 }, (_, n) => range(n * 4)[0]);
  const file = await tree.create("many");
  await tree.lock(file, many);
  expect(
    await statusOf(
      tree.lock(
        file,
        many.map((it) => ({ ...it, offset: it.offset + 1000 })),
      ),
    ),
  ).toBe("INSUFFICIENT_RESOURCES");
  await tree.close(file);
  expect(await statusOf(tree.lock(await tree.create("many"), many))).toBe("SUCCESS");
});

describe("a client that caches a file", () => {
  test.each([
    ["writes it", (path) => appendFileSync(path, "more")],
    ["moves it away", (path) => renameSync(path, `${path}.old`)],
  ])("is told when another process %s", async (name, change) => {
    fx.put(name);
    const tree = await fx.connect();
    await tree.write(await tree.create(name, leased()), "ours");
    // Change times are coarse on kernels before 6.13.
    await new Promise((resolve) => setTimeout(resolve, 20));
    change(fx.server.path(name));
    expect(await tree.client.nextBreak()).toMatchObject({ from: 7, to: 0, needsAcknowledgement: true });
  });

  test("keeps its lease through its own writes and renames", async () => {
    fx.put("own", "canary");
    const tree = await fx.connect();
    const key = randomBytes(16);
    const file = await tree.create("own", leased());
    await tree.create("canary", leased(key));
    await Promise.all([0, 1, 2, 3].map((n) => tree.write(file, Buffer.alloc(200_000), n * 200_000)));
    await tree.rename(file, "own, renamed");
    appendFileSync(fx.server.path("canary"), "more");
    expect(await tree.client.nextBreak()).toMatchObject({ key });
  });

  test("writes back before another client's open goes on", async () => {
    fx.put("cached");
    const [writer, reader] = [await fx.connect(), await fx.connect({ user: bob })];
    const key = randomBytes(16);
    const file = await writer.create("cached", leased(key));
    const reading = reader.create("cached", { access: 1 }).then((handle) => reader.read(handle));
    expect(await writer.client.nextBreak()).toMatchObject({ from: 7, to: 3 });
    await writer.write(file, "latest");
    await writer.acknowledgeLease(key, 3);
    expect((await reading).toString()).toBe("latest");
  });
});

test("a modification time that the client set outlasts later writes and the close", async () => {
  const tree = await fx.connect();
  const file = await tree.create("dated", { disposition: Disposition.CREATE });
  await tree.setInfo(file, 4, new Writer().zeros(16).u64(fromUnix(1_000_000n)).zeros(16).finish());
  await tree.write(file, "data");
  await tree.close(file);
  expect(statSync(fx.server.path("dated")).mtimeMs).toBe(1_000_000_000);
});

test("the right to write a file's data is not enough to overwrite or supersede it", async () => {
  fx.put("guarded/file");
  const tree = await fx.connect();
  for (const path of ["guarded/file", "guarded"]) {
    const dacl = { control: 0, aces: [{ type: 0, flags: 0, mask: 0x100003, sid: "S-1-1-0" }] };
    await tree.setInfo(await tree.create(path), 0, encodeDescriptor({ dacl }), { type: 3, additional: 4 });
  }
  const open = (disposition) => statusOf(tree.create("guarded/file", { access: 2, disposition }));
  const results = [await open(Disposition.OPEN), await open(Disposition.OVERWRITE), await open(Disposition.SUPERSEDE)];
  expect(results).toEqual(["SUCCESS", "ACCESS_DENIED", "ACCESS_DENIED"]);
});

test("a delete on close spares a file that another process has put in its place", async () => {
  fx.put("doomed");
  const tree = await fx.connect();
  const file = await tree.create("doomed", { options: 0x1000 });
  fx.put("newer");
  renameSync(fx.server.path("newer"), fx.server.path("doomed"));
  await tree.close(file);
  expect(readFileSync(fx.server.path("doomed"), "utf8")).toBe("newer");
});

test("an open that races with a delete never gets the deleted file", async () => {
  const [deleter, writer] = [await fx.connect(), await fx.connect()];
  for (let n = 0; n < 100; n++) {
    fx.put(`raced${n}`);
    const doomed = await deleter.create(`raced${n}`, { options: 0x1000 });
    const [, file] = await Promise.all([deleter.close(doomed), writer.create(`raced${n}`).catch(() => undefined)]);
    expect(existsSync(fx.server.path(`raced${n}`))).toBe(file !== undefined);
  }
});
