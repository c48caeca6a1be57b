import { expect, test } from "vitest";
import { keepFor } from "../../../support/acls.ts";
import { useServer } from "../../../support/fixture.ts";
import { alice, bob } from "../../../support/server.ts";
import { OplockLevel, statusOf } from "../../../support/smb2-client.ts";
import { renameFile } from "../../../support/smb2-files.ts";

const fx = useServer();

async function cacheHandle(path: string) {
  fx.put(path);
  const holder = await fx.connect();
  const file = await holder.create(path, { oplock: OplockLevel.BATCH });
  expect(file.oplock).toBe(OplockLevel.BATCH);
  return { holder, file };
}

test("a folder with a file that is in use is refused at once, though another is only cached", async () => {
  const { holder, file } = await cacheHandle("busy/cached");
  fx.put("busy/used");
  await (await fx.connect()).create("busy/used");
  expect(await statusOf(renameFile(await fx.connect(), "busy", "moved"))).toBe("ACCESS_DENIED");
  // A break that had run out could no longer be answered.
  expect(await statusOf(holder.acknowledgeOplock(file, OplockLevel.NONE))).toBe("SUCCESS");
});

test("a move into a folder that the user may not add to is refused at once", async () => {
  const { holder, file } = await cacheHandle("free/cached");
  fx.put("hers/a");
  await keepFor(await fx.connect(), "hers", alice);
  expect(await statusOf(renameFile(await fx.connect({ user: bob }), "free", "hers/free"))).toBe("ACCESS_DENIED");
  await holder.close(file);
  expect(holder.client.breaks).toEqual([]);
});
