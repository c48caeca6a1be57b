import { defineConfig } from "vitest/config";
import { rootOnRequest } from "../../vitest.config.ts";

/** The runs that are too long for CI. Each bounds its own time. */
export default defineConfig({
  test: { include: ["test/robustness/**/*.long.ts"], ...rootOnRequest, testTimeout: 0, hookTimeout: 120_000 },
});
