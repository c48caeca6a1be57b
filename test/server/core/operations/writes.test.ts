import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Access } from "../../../../server/security/access-mask.ts";
import { useServer } from "../../../support/fixture.ts";
import { Disposition } from "../../../support/smb2-client.ts";

const MIB = 1024 * 1024;
const fx = useServer();
const create = { disposition: Disposition.CREATE };
const appending = { ...create, access: Access.APPEND_DATA };

test("pipelined writes through a handle that may only append land at their offsets, in any order", async () => {
  const tree = await fx.connect();
  for (const order of ["0123", "3210", "2031"]) {
    const [file, data] = [await tree.create(order, appending), randomBytes(4 * MIB)];
    const offsets = order.split("").map((digit) => Number(digit) * MIB);
    await Promise.all(offsets.map((at) => tree.write(file, data.subarray(at, at + MIB), at)));
    expect(readFileSync(fx.server.path(order)).equals(data)).toBe(true);
  }
});

test.for(["twice", "twice:stream"])("a write to %s that is sent twice is stored once", async (name) => {
  const tree = await fx.connect();
  const file = await tree.create(name, appending);
  for (const [text, at] of [
    ["one", 0],
    ["two", 3],
    ["two", 3],
  ] as const)
    await tree.write(file, text, at);
  expect(String(await tree.read(await tree.create(name)))).toBe("onetwo");
});

test("pipelined writes and reads of one range take effect in the order that they were sent", async () => {
  const tree = await fx.connect();
  const file = await tree.create("overlapping", create);
  for (let round = 0; round < 20; round++) {
    // A large write goes to another thread, and a small one could pass it.
    const [large, small] = [randomBytes(MIB), randomBytes(100)];
    const [, first, , second] = await Promise.all([
      tree.write(file, large, 0),
      tree.read(file, MIB - 100, 100),
      tree.write(file, small, MIB - 100),
      tree.read(file, MIB - 100, 100),
    ]);
    expect([first, second]).toEqual([large.subarray(-100), small]);
    expect(readFileSync(fx.server.path("overlapping")).subarray(-100)).toEqual(small);
  }
});
