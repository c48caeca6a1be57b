import { rmSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { findCluster } from "../../../operator/kube/kubeconfig.ts";
import { makeTempFolder } from "../../support/process.ts";

test("with no kubeconfig and no pod, there is an error and no guess at a server", () => {
  const home = makeTempFolder();
  onTestFinished(() => {
    vi.unstubAllEnvs();
    rmSync(home, { recursive: true });
  });
  vi.stubEnv("HOME", home).stubEnv("KUBECONFIG", "").stubEnv("KUBERNETES_SERVICE_HOST", "");
  expect(findCluster).toThrow("no cluster found");
});
