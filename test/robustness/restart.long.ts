/** `npm run bench:restart`: how long a start takes, and what persistent handles cost. smbclient cannot ask for them. */
import { randomBytes } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { startTestServer } from "../support/server.ts";
import { connectShare, contexts, Disposition } from "../support/smb2-client.ts";

const RUNS = 5;

async function median(work: () => Promise<unknown>, prepare?: () => Promise<unknown>) {
  const times: number[] = [];
  while (times.length < RUNS) {
    await prepare?.();
    const start = performance.now();
    await work();
    times.push(performance.now() - start);
  }
  return `${Math.round(times.sort((a, b) => a - b)[RUNS >> 1])} ms`;
}

async function setUp(persistent: boolean) {
  const server = await startTestServer({ share: { continuousAvailability: persistent } });
  onTestFinished(() => server.stop());
  const tree = await connectShare(server);
  const create = () =>
    tree.create(randomBytes(8).toString("hex"), {
      disposition: Disposition.CREATE,
      contexts: [contexts.lease(randomBytes(16), 7, 0), contexts.durableV2(randomBytes(16), { persistent })],
    });
  return { server, tree, create };
}

test.each([0, 100, 1000])("a start with %i saved handles", async (handles) => {
  const { server, create } = await setUp(false);
  for (let count = 0; count < handles; count++) await create();
  console.log(
    `start, ${handles} saved handles: ${await median(
      () => server.start(),
      () => server.kill(),
    )}`,
  );
  expect(await server.metric("kubesmb_open_files")).toBe(handles);
});

test.each([false, true])("writing with persistent handles: %s", async (persistent) => {
  const { server, tree, create } = await setUp(persistent);
  const write = (files: number, writes: number, block: Buffer) => async () => {
    for (let count = 0; count < files; count++) {
      const file = await create();
      for (let index = 0; index < writes; index++) await tree.write(file, block, index * block.length);
      await tree.close(file);
    }
  };
  const [small, large] = [
    await median(write(200, 1, randomBytes(2 ** 12))),
    await median(write(1, 64, randomBytes(2 ** 20))),
  ];
  console.log(`${persistent ? "persistent" : "durable"}: 200 files of 4 KiB ${small}, one of 64 MiB ${large}`);
  expect(await server.metric("kubesmb_write_bytes_total")).toBe(RUNS * (200 * 2 ** 12 + 2 ** 26));
});
