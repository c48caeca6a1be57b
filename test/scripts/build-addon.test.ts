import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { run } from "../support/process.ts";
import { testFolder } from "../support/volume.ts";

test.for([
  ["is missing", "absent-cc", '"absent-cc" did not run'],
  ["fails", "sh -c false", '"sh" failed'],
])("a compiler that %s gets advice, and leaves no addon", async ([, CC, problem]) => {
  const folder = testFolder();
  const { code, stderr } = await run(process.execPath, ["scripts/build-addon.js", join(folder, "a.node")], {
    env: { CC },
  });
  expect(stderr).toContain(problem);
  expect(stderr).toContain("apt install gcc libc6-dev");
  expect({ code, left: readdirSync(folder) }).toEqual({ code: 1, left: [] });
});
