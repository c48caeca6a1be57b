/** What the status says of `failover` and `replicas`. */
import type { SmbShare } from "../../crds/index.ts";
import { serverSelector } from "../build/stateful-set.ts";
import type { ServerState } from "../reconcile/state.ts";
import { type Fault, isFault } from "./fault.ts";
import { type Finding, finding } from "./writer.ts";

/** Undefined while that hangs on an answer that is on its way. */
export function crewFindings({ server, asked = server.spec, refusal, workload }: ServerState): Finding[] | undefined {
  const fault = refusal ?? workload.shortfall;
  if (fault === "unknown") return undefined;
  if (asked.replicas > 1) {
    return [finding("ReplicasReady", fault, { reason: "AllRunning", message: `${asked.replicas} pods serve` })];
  }
  if (asked.failover !== "Standby") return [];
  return [finding("StandbyReady", fault, { reason: "StandingBy", message: "a pod on another node can take over" })];
}

/** A server that has fewer replicas than its spec asks for is not as it should be. */
export const replicasRefusal = ({ asked, refusal }: ServerState): Fault | undefined =>
  asked?.replicas === 1 ? undefined : refusal;

export function heldReadOnly({ config }: ServerState, share: SmbShare): Fault | undefined {
  if (share.spec.readOnly || isFault(config) || !config.readOnly) return undefined;
  const cure = "set spec.readOnly, or the server's replicas to 1";
  return {
    reason: "ReplicasNeedReadOnly",
    message: `it is served read-only while its server has several pods: ${cure}`,
  };
}

/** For the scale subresource. */
export function scaleOf({ server, workload }: ServerState): { replicas: number; selector: string } {
  const labels = Object.entries(serverSelector(server)).map((pair) => pair.join("="));
  return { replicas: workload.serving ?? Number(!!workload.pod && !workload.fault), selector: labels.join(",") };
}
