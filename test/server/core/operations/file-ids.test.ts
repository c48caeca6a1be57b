import { statSync } from "node:fs";
import { expect, test } from "vitest";
import { actAsMac, fileIdOf } from "../../../support/file-ids.ts";
import { useServer } from "../../../support/fixture.ts";
import { Disposition } from "../../../support/smb2-client.ts";

const fx = useServer();
const DELETE_ON_CLOSE = 0x1000;

test("a file's id is its inode number", async () => {
  fx.put("plain");
  expect(await fileIdOf(await fx.connect(), "plain")).toBe(statSync(fx.server.path("plain"), { bigint: true }).ino);
});

test.for([0, 1])(
  "a Mac never gets the id of a deleted file again, nor one that it reserves (folder: %d)",
  async (options) => {
    const mac = await actAsMac(await fx.connect());
    const ids = new Set<bigint>();
    for (let round = 0; round < 20; round++) {
      const file = await mac.create("reborn", { disposition: Disposition.CREATE, options: options | DELETE_ON_CLOSE });
      ids.add(await fileIdOf(mac, "reborn"));
      await mac.close(file);
    }
    expect([...ids].filter((id) => id > 16n)).toHaveLength(20);
  },
);

test("a Mac's id for a file outlasts a write, new times, a rename and a restart", async () => {
  const mac = await actAsMac(await fx.connect());
  const file = await mac.create("before", { disposition: Disposition.CREATE });
  const id = await fileIdOf(mac, "before");
  await mac.write(file, "text");
  await mac.setInfo(file, 4, Buffer.alloc(40).fill(1, 0, 32));
  await mac.rename(file, "after");
  await fx.server.restart("SIGTERM");
  expect(await fileIdOf(await actAsMac(await fx.connect()), "after")).toBe(id);
});
