/** Clients and another process take turns on one folder. Every answer, every cached listing and the disk must match a model. */
import * as fs from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { useServer } from "../../support/fixture.ts";
import { until } from "../../support/process.ts";
import { Dialect } from "../../support/smb2-client.ts";
import { volumeKind } from "../../support/test-volume.ts";
import { CachingClient } from "./caching-clients.ts";
import { fileSteps } from "./file-steps.ts";
import { closeOutside, lockSteps } from "./lock-steps.ts";
import { FOLDERS, World } from "./world.ts";

const SEEDS = [1, 2, 8];
const STEPS = 1000;
const steps = { ...fileSteps, ...lockSteps };
/** What the runs must have met, or they show less than they seem to. */
const OUTCOMES = [
  "pipeline: append only",
  "pipeline: any access",
  "write: FILE_LOCK_CONFLICT",
  "read: past an outside lock",
  "lock: granted",
  "lock: refused by a client",
  "lock: refused from outside",
  "lock: waited",
  "outsideLock: granted",
  "outsideLock: refused",
  "outsideLock: waited",
  ...(volumeKind === "local" ? ["cache: still right", "cache: broken", "cache: own change"] : []),
];

const fixture = useServer();

/** Gives the outcomes that it met. */
async function runFrom(seed: number): Promise<string[]> {
  const { server } = fixture;
  const clients = [{}, { encrypt: true }, { dialect: Dialect.SMB_2_1 }];
  const world = new World(seed, server, await Promise.all(clients.map((options) => fixture.connect(options))));
  const folders = FOLDERS.map((folder) => `${world.base}/${folder}/`);
  fixture.put(...folders);
  const caching = await Promise.all(
    [{}, { encrypt: true }].map(
      async (how, index) => new CachingClient(await fixture.connect(how), world, 100 * seed + index),
    ),
  );
  const closeAllOutside = () => world.openOutside.forEach((file) => closeOutside(world, file));
  onTestFinished(closeAllOutside);
  const met = [];
  for (let count = 0; count < STEPS; count++) {
    const name = world.random.pick(Object.keys(steps));
    try {
      met.push(`${name}: ${String(await steps[name](world))}`);
      // Where they get no lease, one turn shows that.
      if (volumeKind === "local" || count === 0) for (const client of caching) met.push(...(await client.takeTurn()));
    } catch (cause) {
      throw new Error(`from seed ${seed}, step ${count}, ${name}, went wrong`, { cause });
    }
  }

  for (const { tree, handle } of world.handles) await tree.close(handle);
  closeAllOutside();
  const onDisk = () => folders.flatMap((folder) => fs.readdirSync(server.path(folder)).map((name) => folder + name));
  await until("FUSE has let the deleted files go", () => !onDisk().some((path) => path.includes(".fuse_hidden")));
  expect(onDisk().sort()).toEqual([...world.files.keys()].sort());
  for (const [path, { data }] of world.files) expect(fs.readFileSync(server.path(path)).equals(data), path).toBe(true);
  return met;
}

test("random work by clients and an outside process agrees with the model", { timeout: 300_000 }, async () => {
  const met = [];
  for (const seed of SEEDS) met.push(...(await runFrom(seed)));
  expect(OUTCOMES.filter((outcome) => !met.includes(outcome))).toEqual([]);
});
