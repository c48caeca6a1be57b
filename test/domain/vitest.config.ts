import { defineConfig } from "vitest/config";
import { rootOnRequest } from "../../vitest.config.ts";

/** The benchmark, which is no part of CI. */
export default defineConfig({ test: { include: ["test/domain/*.long.ts"], ...rootOnRequest, testTimeout: 0 } });
