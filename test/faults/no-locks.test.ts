import { expect, test } from "vitest";
import { Disposition, LockFlag, statusOf } from "../support/smb2-client.ts";
import { testFolder } from "../support/volume.ts";
import { preloading, serve } from "./serve.ts";

const { EXCLUSIVE, UNLOCK, FAIL_IMMEDIATELY } = LockFlag;

test("on a volume without locks, clients' locks still bind each other, and the log says so once", async () => {
  const { server, tree } = await serve(testFolder(), preloading("no-locks.c"));
  const [first, second] = [await tree.create("file", { disposition: Disposition.CREATE }), await tree.create("file")];
  const lock = (file, flags = EXCLUSIVE | FAIL_IMMEDIATELY) =>
    statusOf(tree.lock(file, [{ offset: 0, length: 1, flags }]));
  const statuses = [await lock(first), await lock(second), await lock(first, UNLOCK), await lock(second)];
  expect(statuses).toEqual(["SUCCESS", "LOCK_NOT_GRANTED", "SUCCESS", "SUCCESS"]);
  await server.printed(/the volume takes no lock \(ENOLCK\)/);
  expect(server.output.match(/takes no lock/g)).toHaveLength(1);
});
