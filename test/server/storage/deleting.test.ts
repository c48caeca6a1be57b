/** On FUSE and NFS a deleted file that is open stays under a silly name, until a moment after its last close. */
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { useServer } from "../../support/fixture.ts";
import { Disposition, statusOf } from "../../support/smb2-client.ts";

const DIRECTORY_FILE = 1;
const DELETE_ON_CLOSE = 0x1000;
const DISPOSITION_INFORMATION = 13;
const fx = useServer();

test("a folder can be deleted as soon as its last file has been", async () => {
  const tree = await fx.connect();
  const statuses = new Set<string>();
  for (let round = 0; round < 50; round++) {
    const folder = await tree.create(`${round}`, { disposition: Disposition.CREATE, options: DIRECTORY_FILE });
    await tree.close(await tree.create(`${round}/a`, { disposition: Disposition.CREATE, options: DELETE_ON_CLOSE }));
    statuses.add(await statusOf(tree.setInfo(folder, DISPOSITION_INFORMATION, Buffer.of(1))));
    statuses.add(await statusOf(tree.close(folder)));
  }
  expect({ statuses, left: readdirSync(fx.server.root) }).toEqual({ statuses: new Set(["SUCCESS"]), left: [] });
});
