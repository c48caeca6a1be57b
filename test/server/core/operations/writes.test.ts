import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Access } from "../../../../server/security/access-mask.ts";
import { Writer } from "../../../../server/wire/writer.ts";
import { useServer } from "../../../support/fixture.ts";
import { Disposition } from "../../../support/smb2-client.ts";

const MIB = 1024 * 1024;
const [END_OF_FILE, REQUEST_RESUME_KEY, COPYCHUNK_WRITE] = [20, 0x140078, 0x1480f2];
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

test("a change of size and a server-side copy through another handle come after the writes that were sent first", async () => {
  const tree = await fx.connect();
  const [file, other, copy] = [
    await tree.create("cut", create),
    await tree.create("cut"),
    await tree.create("copy", create),
  ];
  const key = (await tree.ioctl(other, REQUEST_RESUME_KEY)).subarray(0, 24);
  const lastByte = new Writer()
    .bytes(key)
    .u32(1)
    .u32(0)
    .u64(MIB - 1)
    .u64(0)
    .u32(1)
    .u32(0)
    .finish();
  const behindWrites = (fill: number, last: () => Promise<unknown>) =>
    Promise.all([...[2, 1, 0].map((less) => tree.write(file, Buffer.alloc(MIB, fill - less))), last()]);
  for (let round = 1; round <= 10; round++) {
    await behindWrites(round * 3, () => tree.setInfo(other, END_OF_FILE, Buffer.alloc(8)));
    expect(readFileSync(fx.server.path("cut"))).toHaveLength(0);
    await behindWrites(round * 3, () => tree.create("cut", { disposition: Disposition.OVERWRITE }));
    expect(readFileSync(fx.server.path("cut"))).toHaveLength(0);
    await tree.write(file, Buffer.alloc(MIB));
    await behindWrites(round * 3, () => tree.ioctl(copy, COPYCHUNK_WRITE, lastByte));
    expect([...readFileSync(fx.server.path("copy"))]).toEqual([round * 3]);
  }
});
