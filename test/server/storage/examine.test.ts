import { expect, test } from "vitest";
import { Examine } from "../../../server/native/record.ts";
import { addRefreshing, examine } from "../../../server/storage/examine.ts";
import { setXattr, testVolume } from "../../support/volume.ts";

test("xattrs that were read early count only if the file has not changed since", async () => {
  const { folder, open } = await testVolume();
  setXattr(folder, "user.a", Buffer.from("value"));
  const { descriptor } = (await open("", "none")).file;
  const early = await examine(descriptor);
  const refreshed = (changed: bigint) =>
    descriptor.run("metadata", (job, fd) => addRefreshing(job, fd, Examine.FRESH, () => ({ ...early, changed })));
  expect((await refreshed(early.changed)).xattrs.get("user.a").value.toString()).toBe("value");
  expect(await refreshed(early.changed - 1n)).toBeUndefined();
});
