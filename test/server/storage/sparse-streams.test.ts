import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { knowsHoles } from "../../support/test-volume.ts";
import { readStream, testVolume, writeStream } from "../../support/volume.ts";

const MIB = 1024 * 1024;

async function withStreams(streams: Record<string, Buffer>) {
  const { file } = await (await testVolume()).create("a");
  for (const [name, bytes] of Object.entries(streams)) await writeStream(file, name, bytes);
  return { file, stream: (name: string) => file.streams.content(() => name) };
}

test("a copy of a sparse stream has its holes, and zeros that are copied over data replace it", async () => {
  const { file, stream } = await withStreams({ from: randomBytes(5000), to: randomBytes(MIB + 1) });
  await stream("from").truncate(8 * MIB);
  expect(await stream("to").copyFrom(stream("from"), 0, 0, 8 * MIB)).toBe(8 * MIB);
  expect((await readStream(file, "to")).equals(await readStream(file, "from"))).toBe(true);
  expect((await stream("to").length()).allocationSize).toBeLessThan(3 * MIB);
});

test("zeroing a large stream makes a hole, which it shows", async () => {
  const bytes = randomBytes(2 * MIB);
  const { file, stream } = await withStreams({ s: bytes });
  await stream("s").zero({ offset: 0, length: MIB }, true);
  expect((await readStream(file, "s")).equals(bytes.fill(0, 0, MIB))).toBe(true);
  expect(await stream("s").allocatedRanges({ offset: 0, length: 2 * MIB }, 9)).toEqual([
    knowsHoles ? { offset: MIB, length: MIB } : { offset: 0, length: 2 * MIB },
  ]);
});

test("zeroing a small stream keeps its size, and all of it is data", async () => {
  const { file, stream } = await withStreams({ s: Buffer.from("abcd") });
  await stream("s").zero({ offset: 2, length: 5000 }, true);
  expect(String(await readStream(file, "s"))).toBe("ab\0\0");
  expect(await stream("s").allocatedRanges({ offset: 1, length: 9 }, 9)).toEqual([{ offset: 1, length: 3 }]);
});
