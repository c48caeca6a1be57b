import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { KubeConfig } from "@kubernetes/client-node";

export interface Cluster {
  config: KubeConfig;
  /** Where the operator keeps its lease and its certificate. */
  namespace: string;
  /** Whether pod addresses can be reached directly. */
  inPod: boolean;
}

/** Unlike the library's `loadFromDefault` alone, this never falls back to localhost:8080. */
export function findCluster(): Cluster {
  const config = new KubeConfig();
  const hasFile = Boolean(process.env.KUBECONFIG) || existsSync(join(homedir(), ".kube", "config"));
  if (hasFile) config.loadFromDefault();
  else if (process.env.KUBERNETES_SERVICE_HOST) config.loadFromCluster();
  if (!config.getCurrentCluster()) {
    throw new Error("no cluster found: run the operator in a pod, or set KUBECONFIG to a file with a current context");
  }
  const namespace = config.getContextObject(config.getCurrentContext())?.namespace ?? "default";
  return { config, namespace, inPod: !hasFile };
}
