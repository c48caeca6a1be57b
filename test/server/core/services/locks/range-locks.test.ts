import fc from "fast-check";
import { expect, test } from "vitest";
import { Quota } from "../../../../../server/core/model/limits.ts";
import { RangeLocks } from "../../../../../server/core/services/locks/range-locks.ts";
import { statusOf } from "../../../../support/volume.ts";

const ofiles = [{ id: 1 }, { id: 2 }] as never[];
const waiting = { signal: new AbortController().signal, pending() {} };

const step = fc.record({
  action: fc.constantFrom("lock", "lock", "lock", "wait", "unlock", "unlock", "io", "io"),
  handle: fc.nat(1),
  pid: fc.constantFrom(1, 1, 1, 2),
  offset: fc.bigInt(0n, 40n),
  length: fc.bigInt(0n, 4n),
  exclusive: fc.boolean(),
  pick: fc.nat(),
});
type Lock = typeof step extends fc.Arbitrary<infer T> ? T : never;

const meet = (a: Lock, b: Lock) => a.offset < b.offset + b.length && b.offset < a.offset + a.length;
const sameHolder = (a: Lock, b: Lock) => a.handle === b.handle && a.pid === b.pid;
const text = ({ pid, offset, length, exclusive }, handle: number) => [handle, pid, offset, length, exclusive].join();

test("locks, waits, unlocks and I/O agree with a plain list", async () => {
  const property = fc.asyncProperty(fc.array(step, { minLength: 60, maxLength: 120 }), async (steps) => {
    const quota = new Quota(() => Number.POSITIVE_INFINITY, undefined);
    const locks = new RangeLocks(quota);
    const held: Lock[] = [];
    let waiters: Lock[] = [];
    const requests: Promise<string>[] = [];
    const take = (it: Lock) =>
      !held.some((lock) => meet(lock, it) && (it.exclusive || (lock.exclusive && !sameHolder(lock, it)))) &&
      held.push(it) > 0;

    for (const it of steps) {
      const ofile = ofiles[it.handle];
      if (it.action === "lock") {
        expect(await statusOf(locks.lock(ofile, [it]))).toBe(take(it) ? "SUCCESS" : "LOCK_NOT_GRANTED");
      } else if (it.action === "wait") {
        requests.push(statusOf(locks.lock(ofile, [it], { waiting })));
        if (!take(it)) waiters.push(it);
      } else if (it.action === "io") {
        const stops = (lock: Lock) => meet(lock, it) && (lock.exclusive ? !sameHolder(lock, it) : it.exclusive);
        const io = async () => locks.checkIo(ofile, Number(it.offset), Number(it.length), it.exclusive, it.pid);
        expect(await statusOf(io())).toBe(it.length && held.some(stops) ? "FILE_LOCK_CONFLICT" : "SUCCESS");
      } else if (held.length > 0) {
        const named = held[it.pick % held.length];
        const same = held.filter((x) => sameHolder(x, named) && x.offset === named.offset && x.length === named.length);
        held.splice(held.indexOf(same.find((lock) => lock.exclusive) ?? named), 1);
        waiters = waiters.filter((waiter) => !take(waiter));
        locks.unlock(ofiles[named.handle], named);
      }
      expect(
        ofiles
          .flatMap((it) => locks.heldBy(it))
          .map((lock) => text(lock, lock.ofile.id - 1))
          .sort(),
      ).toEqual(held.map((lock) => text(lock, lock.handle)).sort());
    }
    for (const ofile of ofiles) locks.unlockAll(ofile);
    await Promise.all(requests);
    expect([locks.any, quota.used]).toEqual([false, 0]);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});
