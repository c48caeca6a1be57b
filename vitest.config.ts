import { defineConfig } from "vitest/config";

const seconds = 1000;

export default defineConfig({
  test: {
    testTimeout: 60 * seconds,
    hookTimeout: 120 * seconds,
    projects: [
      {
        extends: true,
        test: {
          name: "main",
          include: ["test/**/*.test.ts"],
          exclude: ["test/{clients,e2e,faults,package}/**", "**/*.tools.test.ts"],
          setupFiles: ["test/support/bare-path.ts"],
        },
      },
      { extends: true, test: { name: "tools", include: ["test/**/*.tools.test.ts"] } },
      { extends: true, test: { name: "clients", include: ["test/clients/**/*.test.ts"], testTimeout: 300 * seconds } },
      { extends: true, test: { name: "package", include: ["test/package/**/*.test.ts"], testTimeout: 600 * seconds } },
      { extends: true, test: { name: "faults", include: ["test/faults/**/*.test.ts"] } },
      { extends: true, test: { name: "e2e", include: ["test/e2e/**/*.test.ts"], testTimeout: 300 * seconds } },
    ],
  },
});
