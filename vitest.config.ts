import { defineConfig } from "vitest/config";

const seconds = 1000;

const setup = (name: string) => `test/support/setup/${name}.ts`;
const withoutRoot = { globalSetup: [setup("within-reach")], setupFiles: [setup("without-root")] };
export const rootOnRequest = { ...withoutRoot, setupFiles: [setup("root-on-request")] };

const onVolume = (name: string) => ({
  extends: true as const,
  test: {
    name,
    include: ["test/server/**/*.test.ts", "test/robustness/model/*.test.ts"],
    env: { KUBESMB_TEST_VOLUME: name },
    // Each call goes through another process, and one fixture has 12,000 files.
    hookTimeout: 600 * seconds,
    ...rootOnRequest,
    setupFiles: [...rootOnRequest.setupFiles, setup("fuse-volume")],
  },
});

export default defineConfig({
  test: {
    // These only end a hang. Beside the cluster's tests on two cores, a test can take ten times its usual time.
    testTimeout: 180 * seconds,
    hookTimeout: 240 * seconds,
    expect: { poll: { timeout: 150 * seconds } },
    projects: [
      {
        extends: true,
        test: {
          name: "main",
          include: ["test/**/*.test.ts"],
          exclude: ["test/{clients,domain,e2e,faults,package}/**", "**/*.tools.test.ts"],
          ...withoutRoot,
          setupFiles: [...withoutRoot.setupFiles, setup("bare-path")],
        },
      },
      { extends: true, test: { name: "tools", include: ["test/**/*.tools.test.ts"], ...withoutRoot } },
      {
        extends: true,
        test: { name: "clients", include: ["test/clients/**/*.test.ts"], ...rootOnRequest, testTimeout: 300 * seconds },
      },
      {
        extends: true,
        test: { name: "domain", include: ["test/domain/**/*.test.ts"], ...rootOnRequest, testTimeout: 300 * seconds },
      },
      { extends: true, test: { name: "package", include: ["test/package/**/*.test.ts"], testTimeout: 600 * seconds } },
      { extends: true, test: { name: "faults", include: ["test/faults/**/*.test.ts"], ...rootOnRequest } },
      onVolume("bindfs"),
      onVolume("slow"),
      { extends: true, test: { name: "e2e", include: ["test/e2e/**/*.test.ts"], testTimeout: 300 * seconds } },
    ],
  },
});
