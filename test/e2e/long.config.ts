import { defineConfig } from "vitest/config";

export default defineConfig({
  test: { include: ["test/e2e/*.long.ts"], hookTimeout: 300_000, disableConsoleIntercept: true },
});
