import type { V1PodDisruptionBudget } from "../kube/types.ts";
import { workloadName } from "./names.ts";
import { type Server, serverMetadata } from "./server.ts";
import { podCountOf, serverSelector } from "./stateful-set.ts";

/** Lets a drain take one pod at a time. A server of one pod has none, since it would only block the drain. */
export function budgetFor(server: Server): V1PodDisruptionBudget | undefined {
  if (podCountOf(server) === 1) return undefined;
  return {
    apiVersion: "policy/v1",
    kind: "PodDisruptionBudget",
    metadata: serverMetadata(server, workloadName(server.name)),
    spec: { maxUnavailable: 1, selector: { matchLabels: serverSelector(server) } },
  };
}
