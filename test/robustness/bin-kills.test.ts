import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { serverForOne } from "../support/fixture.ts";
import { connectShare } from "../support/smb2-client.ts";
import { deleteFile, renameFile } from "../support/smb2-files.ts";
import { Random } from "./random.ts";

const FOLDERS = ["a", "a/b", "a/b/c", "d"];
const [KILLS, STEPS, CLIENTS] = [5, 60, 4];

test("deletes, renames and kills with the bin on lose no file", async () => {
  const random = new Random(22);
  const server = await serverForOne({ share: { recycleBin: {} } });
  const somewhere = () => `${random.pick(FOLDERS)}/${random.pick(["f", "F"])}${random.below(6)}`;
  const written = new Set<string>();
  let done = 0;
  for (let round = 0; round < KILLS; round++) {
    for (const folder of FOLDERS) mkdirSync(server.path(folder), { recursive: true });
    for (let count = 0; count < STEPS; count++) {
      const content = `file ${written.size}`;
      try {
        writeFileSync(server.path(somewhere().toLowerCase()), content, { flag: "wx" });
        written.add(content);
      } catch (error) {
        expect(error.code).toBe("EEXIST");
      }
    }
    const tree = await connectShare(server);
    const steps = Array.from({ length: STEPS }, () => {
      const [from, to] = [somewhere(), somewhere()];
      return random.pick([
        () => deleteFile(tree, from),
        () => renameFile(tree, from, to, true),
        () => renameFile(tree, `#recycle/${from}`, to, true),
        () => deleteFile(tree, random.pick(FOLDERS)),
      ]);
    });
    const last = steps[STEPS / 2 + random.below(STEPS / 2 - CLIENTS)];
    let killed;
    const client = async () => {
      for (let step = steps.shift(); step && !killed; step = steps.shift()) {
        if (step === last) killed = sleep(random.below(3)).then(() => server.kill("SIGKILL"));
        // Many find their name gone, and the last ones their server.
        await step().then(
          () => done++,
          () => {},
        );
      }
    };
    await Promise.all(Array.from({ length: CLIENTS }, client));
    await killed;
    tree.client.disconnect();
    const files = readdirSync(server.root, { recursive: true, withFileTypes: true }).filter((it) => it.isFile());
    expect(new Set(files.map((it) => readFileSync(join(it.parentPath, it.name), "utf8")))).toEqual(written);
    await server.start();
  }
  expect(done).toBeGreaterThan(KILLS * 5);
  expect(readdirSync(server.path("#recycle"), { recursive: true }).length).toBeGreaterThan(KILLS * 3);
});
