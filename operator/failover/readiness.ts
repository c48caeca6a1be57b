/** Whether the pods beside the one that serves are there, and fit for their part. */
import { workloadName } from "../build/names.ts";
import type { Server } from "../build/server.ts";
import { podCountOf, takesPart } from "../build/stateful-set.ts";
import { nameOf } from "../kube/resources.ts";
import { whyRefused } from "../reconcile/admission.ts";
import type { Context } from "../reconcile/context.ts";
import { type Fault, gravest } from "../status/fault.ts";
import { isOverdue } from "../status/pod.ts";
import type { Crew, Member } from "./crew.ts";

/** "unknown" while a standby has yet to answer. */
export type Shortfall = Fault | "unknown" | undefined;

export async function shortfallOf(context: Context, server: Server, { lead, others }: Crew): Promise<Shortfall> {
  const fault = gravest(others.map((it) => it.fault));
  if (fault) return fault;
  if (!lead || others.length < podCountOf(server) - 1) {
    const set = context.caches.statefulSets.get(context.namespace, workloadName(server.name));
    const refusal = lead && set && (await whyRefused(context, server, set, undefined));
    return refusal ?? { reason: "Starting", message: "a pod is being created" };
  }
  const [standby] = others;
  return server.spec.failover === "Standby" && standby ? standbyFault(standby, lead) : undefined;
}

function standbyFault({ pod, answers, ownership }: Member, lead: Member): Shortfall {
  const subject = `pod "${nameOf(pod)}"`;
  const starting: Fault = { reason: "Starting", message: `${subject} is getting ready to stand by` };
  if (answers === undefined) return "unknown";
  if (!takesPart(lead.pod) || !takesPart(pod)) return starting;
  if (ownership?.seesVolume && ownership.seesServer) return undefined;
  if (!isOverdue(pod) || lead.ownership?.role !== "active") return starting;
  if (!ownership) {
    const cure = "if a NetworkPolicy guards it, let the operator in";
    return { reason: "ServerUnreachable", message: `${subject} does not answer: ${cure}` };
  }
  if (!ownership.seesVolume) {
    const message = `${subject} cannot use a share's folder: see \`kubectl logs ${nameOf(pod)}\``;
    return { reason: "VolumeUnavailable", message };
  }
  const cure = "use storage that every node really shares, which a hostPath is not";
  return { reason: "ClaimNotShareable", message: `${subject} does not see the files of the pod that serves: ${cure}` };
}

/** Why a pod that runs does not serve yet. */
export function takingOver({ pod, ownership }: Member): Fault | undefined {
  const message = `pod "${nameOf(pod)}" serves once the volume shows that no other server can still write to it`;
  return ownership && ownership.role !== "active" ? { reason: "TakingOver", message } : undefined;
}
