import { expect, test } from "vitest";
import { serverForOne } from "../support/fixture.ts";
import { mountMemory } from "../support/mounts.ts";
import { until } from "../support/process.ts";
import { connectShare, Disposition, type Smb2Tree } from "../support/smb2-client.ts";
import { readStream, testFolder, testVolume } from "../support/volume.ts";

const FULL_EA_INFORMATION = 15;
const WRITERS = 4;
/** Values move between an xattr and the sidecar as their sizes go round. */
const SIZES = [100, 1500, 5000, 30_000];

const valueOf = (round: number) => Buffer.alloc(SIZES[round % SIZES.length], round % 251);

function eaOf(value: Buffer): Buffer {
  return Buffer.concat([
    Buffer.of(0, 0, 0, 0, 0, 1, value.length & 0xff, value.length >> 8),
    Buffer.from("A\0"),
    value,
  ]);
}

async function work(tree: Smb2Tree, name: string, acknowledged: Map<string, number>): Promise<never> {
  const file = await tree.create(name, { disposition: Disposition.CREATE });
  for (let round = 0; ; round++) {
    const stream = await tree.create(`${name}:${round}`, { disposition: Disposition.CREATE });
    await tree.write(stream, valueOf(0));
    await tree.write(stream, valueOf(round));
    await tree.close(stream);
    await tree.setInfo(file, FULL_EA_INFORMATION, eaOf(valueOf(round)));
    await tree.write(file, Buffer.of(round % 251), round);
    await tree.flush(file);
    acknowledged.set(name, round);
  }
}

test.for([
  ["with xattrs", testFolder],
  ["without xattrs", () => mountMemory("ramfs")],
] as const)(
  "after SIGKILL, what was acknowledged is there and no metadata is half written (%s)",
  async ([, makeRoot]) => {
    const server = await serverForOne({ root: makeRoot() });
    const acknowledged = new Map<string, number>();
    for (const life of [0, 1]) {
      if (life > 0) await server.start();
      const tree = await connectShare(server);
      const names = Array.from({ length: WRITERS }, (_, i) => `file-${life}-${i}`);
      const ended = Promise.allSettled(names.map((name) => work(tree, name, acknowledged)));
      await until("all have got far enough", () => names.every((name) => (acknowledged.get(name) ?? 0) > life + 1));
      await server.kill("SIGKILL");
      await ended;
    }

    const { open } = await testVolume(server.root);
    for (const [name, last] of acknowledged) {
      const { file } = await open(name);
      const data = Buffer.alloc(last + 1);
      await file.read(data, 0);
      expect([...data]).toEqual([...data.keys()].map((round) => round % 251));
      const [{ value }] = await file.eas();
      expect([last, last + 1].some((round) => value.equals(valueOf(round)))).toBe(true);
      for (let round = 0; round <= last; round++) {
        expect((await readStream(file, String(round))).equals(valueOf(round))).toBe(true);
      }
      for (const stream of await file.streams.list())
        expect(await readStream(file, stream.name)).toHaveLength(stream.size);
    }
  },
);
