import { expect, test } from "vitest";
import { memoryCap } from "../support/memory-cap.ts";
import { Disposition } from "../support/smb2-client.ts";
import { testFolder } from "../support/volume.ts";
import { serve } from "./serve.ts";

test("under a small memory limit the server leaves its warm-up out, says so, and serves", async () => {
  const { server, tree } = await serve(testFolder(), { warmUp: true, ...memoryCap(128 * 2 ** 20) });
  await server.printed(/no warm-up.*: it needs a memory limit of 192Mi or more/);
  await tree.close(await tree.create("file", { disposition: Disposition.CREATE }));
  expect(await tree.list()).toContain("file");
});
