import fc from "fast-check";
import { expect, test } from "vitest";
import { outsideLocks } from "../../../../support/fcntl.ts";
import { useServer } from "../../../../support/fixture.ts";
import { until } from "../../../../support/process.ts";
import { contexts, Disposition, LockFlag, OplockLevel, requests, statusOf } from "../../../../support/smb2-client.ts";

const fx = useServer();
const { SHARED, EXCLUSIVE, UNLOCK, FAIL_IMMEDIATELY } = LockFlag;
/** The byte that SQLite locks in BEGIN IMMEDIATE. */
const RESERVED = 0x40000001;

async function scene(name: string, how = {}) {
  fx.put(name);
  const tree = await fx.connect();
  const file = await tree.create(name, how);
  const lock = (flags: number, offset: number | bigint, length: number | bigint = 1, through = file) =>
    statusOf(tree.lock(through, [{ offset, length, flags: flags === UNLOCK ? flags : flags | FAIL_IMMEDIATELY }]));
  const wait = (offset: number) => tree.send(requests.lock(file, [{ offset, length: 1, flags: EXCLUSIVE }]));
  return { tree, file, lock, wait, outside: outsideLocks(fx.server.path(name)) };
}

test("another process's lock refuses a client's, and the reverse", async () => {
  const { lock, outside } = await scene("database");
  expect(outside.write(RESERVED)).toBe(true);
  expect([await lock(EXCLUSIVE, RESERVED), await lock(SHARED, RESERVED)]).toEqual(Array(2).fill("LOCK_NOT_GRANTED"));
  outside.read(RESERVED);
  expect([await lock(EXCLUSIVE, RESERVED), await lock(SHARED, RESERVED)]).toEqual(["LOCK_NOT_GRANTED", "SUCCESS"]);
  expect(outside.write(RESERVED)).toBe(false);
  outside.unlockAll();
  expect([await lock(UNLOCK, RESERVED), await lock(EXCLUSIVE, RESERVED)]).toEqual(["SUCCESS", "SUCCESS"]);
  expect([outside.read(RESERVED), outside.write(RESERVED + 1)]).toEqual([false, true]);
});

test("a request that is refused one of its ranges keeps none", async () => {
  const { tree, file, outside } = await scene("several");
  outside.write(5);
  const ranges = [1, 5].map((offset) => ({ offset, length: 1, flags: EXCLUSIVE | FAIL_IMMEDIATELY }));
  expect(await statusOf(tree.lock(file, ranges))).toBe("LOCK_NOT_GRANTED");
  expect(outside.heldAt(1)).toBe("-");
  expect(await statusOf(tree.lock(await tree.create("several"), [ranges[0]]))).toBe("SUCCESS");
});

test("a blocking lock waits for another process, holds up nobody meanwhile, and is then the kernel's", async () => {
  const { tree, wait, outside } = await scene("awaited");
  outside.write(0);
  const waiting = wait(0);
  await waiting.interim;
  expect(String(await tree.read(await tree.create("awaited")))).toBe("awaited");
  outside.unlockAll();
  expect(await statusOf(waiting)).toBe("SUCCESS");
  expect(outside.heldAt(0)).toBe("w");
});

test("a wait for another process ends with a cancel or a close, and leaves nothing locked", async () => {
  const { tree, file, wait, outside } = await scene("abandoned");
  outside.write(0);
  const [cancelled, closed] = [wait(0), wait(0)];
  await tree.cancel(cancelled);
  expect(await statusOf(cancelled)).toBe("CANCELLED");
  await closed.interim;
  await tree.close(file);
  expect(await statusOf(closed)).toBe("RANGE_NOT_LOCKED");
  outside.unlockAll();
  expect(outside.heldAt(0)).toBe("-");
});

test("a lock outlasts the close of another handle, and goes with its own, or with its connection", async () => {
  const { tree, file, lock, outside } = await scene("closed");
  const other = await tree.create("closed");
  await Promise.all([lock(EXCLUSIVE, 0), lock(EXCLUSIVE, 1, 1, other)]);
  await tree.close(await tree.create("closed"));
  await tree.close(file);
  expect([outside.heldAt(0), outside.heldAt(1)]).toEqual(["-", "w"]);
  tree.client.disconnect();
  await until("the lock has gone", () => outside.heldAt(1) === "-");
});

test("a reader's exclusive lock meets every outside lock, and keeps writers out", async () => {
  const { lock, outside } = await scene("reader", { access: 1 });
  outside.read(0);
  expect([await lock(EXCLUSIVE, 0), await lock(EXCLUSIVE, 1)]).toEqual(["LOCK_NOT_GRANTED", "SUCCESS"]);
  expect(outside.write(1)).toBe(false);
});

test("ranges that Linux cannot name are granted, and bind as far as it can", async () => {
  const { tree, lock, outside } = await scene("far");
  const last = 2n ** 63n - 1n;
  const stream = await tree.create("far:stream", { disposition: Disposition.CREATE });
  const statuses = [
    await lock(EXCLUSIVE, 7, 0),
    await lock(EXCLUSIVE, 2n ** 64n - 1n),
    await lock(EXCLUSIVE, 7, 1, stream),
  ];
  expect([...statuses, outside.heldAt(7), outside.heldAt(last)]).toEqual([...Array(3).fill("SUCCESS"), "-", "-"]);
  expect(await lock(EXCLUSIVE, 100, 2n ** 63n)).toBe("SUCCESS");
  expect([outside.heldAt(99), outside.heldAt(100), outside.heldAt(last)]).toEqual(["-", "w", "w"]);
  await lock(UNLOCK, 100, 2n ** 63n);
  expect(outside.heldAt(last)).toBe("-");
});

test("past 4,096 locks on a file, more are granted and still meet outside locks, and the log says so", async () => {
  const { tree, file, lock, outside } = await scene("crowded");
  const flags = EXCLUSIVE | FAIL_IMMEDIATELY;
  for (const first of [0, 2048]) {
    await tree.lock(
      file,
      Array.from({ length: 2048 }, (_, n) => ({ offset: 2 * (first + n), length: 1, flags })),
    );
  }
  outside.write(20_000);
  expect([await lock(EXCLUSIVE, 20_000), await lock(EXCLUSIVE, 20_001)]).toEqual(["LOCK_NOT_GRANTED", "SUCCESS"]);
  await fx.server.printed(/some locks bind only SMB clients: a file has more than 4096 locks/);
});

test("the kernel holds, for each byte, the strongest of the locks that stack on it", async () => {
  const { tree, file, lock, outside } = await scene("stacked");
  const handles = [file, await tree.create("stacked")];
  const step = fc.record({
    handle: fc.nat(1),
    offset: fc.nat(12),
    length: fc.integer({ min: 1, max: 6 }),
    flags: fc.constantFrom(SHARED, SHARED, EXCLUSIVE, UNLOCK, UNLOCK),
  });
  let held = [];
  for (const it of fc.sample(step, { seed: 1, numRuns: 400 })) {
    const named = it.flags === UNLOCK ? held[it.offset % held.length] : it;
    if (!named || (await lock(it.flags, named.offset, named.length, handles[named.handle])) !== "SUCCESS") continue;
    const same = held.filter(
      (x) => x.handle === named.handle && x.offset === named.offset && x.length === named.length,
    );
    const gone = same.find(({ flags }) => flags === EXCLUSIVE) ?? named;
    held = it.flags === UNLOCK ? held.filter((x) => x !== gone) : [...held, it];
    const bytes = [...Array(18).keys()];
    const expected = bytes.map((at) => {
      const over = held.filter(({ offset, length }) => offset <= at && at < offset + length);
      return over.some(({ flags }) => flags === EXCLUSIVE) ? "w" : over.length > 0 ? "r" : "-";
    });
    expect(bytes.map(outside.heldAt).join("")).toBe(expected.join(""));
  }
});

test("after a restart a lock is the kernel's again, and a handle whose lock another process took is not given back", async () => {
  const durable = { oplock: OplockLevel.BATCH, contexts: [contexts.durable()] };
  const [kept, lost] = [await scene("kept", durable), await scene("lost", { ...durable, options: 0x1000 })];
  for (const { lock } of [kept, lost]) await lock(EXCLUSIVE, 0);
  await fx.server.kill("SIGTERM");
  expect(lost.outside.write(0)).toBe(true);
  await fx.server.start();
  expect(kept.outside.write(0)).toBe(false);
  const tree = await fx.connect();
  const reclaim = (name: string, { file }) => statusOf(tree.create(name, { contexts: [contexts.reconnect(file)] }));
  expect([await reclaim("kept", kept), await reclaim("lost", lost)]).toEqual(["SUCCESS", "OBJECT_NAME_NOT_FOUND"]);
  expect(await tree.list("", "lost")).toEqual(["lost"]);
  await fx.server.printed(/another process has taken one of its locks/);
});
