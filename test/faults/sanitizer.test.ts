import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { projectRoot, run } from "../support/process.ts";
import { testFolder } from "../support/volume.ts";

const TESTS = ["test/server/native", "test/server/storage/volume.test.ts", "test/server/storage/metadata.test.ts"];

test("the addon's tests pass under AddressSanitizer and UBSan", { timeout: 300_000 }, async () => {
  const addon = join(testFolder(), "sanitized.node");
  const flags = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"];
  execFileSync(process.execPath, ["scripts/build-addon.js", addon, ...flags], { cwd: projectRoot });
  const env = {
    KUBESMB_ADDON: addon,
    LD_PRELOAD: execFileSync(process.env.CC ?? "cc", ["-print-file-name=libasan.so"], { encoding: "utf8" }).trim(),
    // Node frees little when it exits.
    ASAN_OPTIONS: "detect_leaks=0",
  };
  // This user may be unable to write in the clone.
  const readOnly = ["--configLoader=runner", "--no-cache"];
  const args = ["node_modules/vitest/vitest.mjs", "run", "--project=main", "--maxWorkers=1", ...readOnly, ...TESTS];
  const { code, output } = await run(process.execPath, args, { cwd: projectRoot, env });
  expect(code, output).toBe(0);
});
