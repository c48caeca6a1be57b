/** The pods of a server that has several, or that fails over: which of them serves, and what the others are fit for. */
import type { FailoverConfig } from "../../crds/index.ts";
import { podName, workloadName } from "../build/names.ts";
import { podFieldsOf, type Server } from "../build/server.ts";
import type { Backend } from "../build/service.ts";
import { podCountOf, serverSelector, takesPart } from "../build/stateful-set.ts";
import { isTerminating, nameOf } from "../kube/resources.ts";
import type { V1Pod } from "../kube/types.ts";
import type { WrittenConfig } from "../reconcile/config.ts";
import type { Context } from "../reconcile/context.ts";
import { type Delivery, deliver } from "../reconcile/delivery.ts";
import type { Fault } from "../status/fault.ts";
import { isRunning, podFault } from "../status/pod.ts";
import { free, isNodeLost, nodeLost } from "./nodes.ts";
import { choose, type Hand } from "./succession.ts";

/** A standby's word that the server has fallen silent comes through no watch. */
const WATCH_MS = 1000;
/** Kubernetes puts it on each pod of a StatefulSet. */
const POD_NAME_LABEL = "statefulset.kubernetes.io/pod-name";

export interface Member extends Hand {
  /** Why it could not serve. */
  fault: Fault | undefined;
}

export interface Crew {
  /** The pod that the status speaks of. */
  lead: Member | undefined;
  others: Member[];
  failover: FailoverConfig | undefined;
  backend: Backend;
}

/** Chooses who serves, and frees the pods of lost nodes. Undefined for a single pod that takes no part in failover. */
export async function muster(
  context: Context,
  server: Server,
  last: FailoverConfig | undefined,
): Promise<Crew | undefined> {
  const { caches, namespace } = context;
  const { failover: mode, replicas } = server.spec;
  const pods = caches.podsOf(namespace, server.name, "server").toSorted((a, b) => nameOf(a).localeCompare(nameOf(b)));
  const set = caches.statefulSets.get(namespace, workloadName(server.name));
  const first = podName(server.name);
  const several = podCountOf(server) > 1 || (set?.spec?.replicas ?? 1) > 1 || pods.some((it) => nameOf(it) !== first);
  const fenced = mode !== "Manual" || pods.some(takesPart) || takesPart(set?.spec?.template ?? {});
  if (!several && !fenced) return undefined;

  const members = await Promise.all(pods.map((pod) => examine(context, server, pod)));
  // A pod that ignores the claims may be serving, so no other may until it is gone.
  const mixed = replicas === 1 && !pods.every(takesPart);
  const elects = mode === "Standby" && !mixed;
  const { hand: chosen, cause } = elects
    ? choose(members, last?.pod)
    : { hand: members.find(({ pod }) => nameOf(pod) === first), cause: undefined };
  if (mode === "Standby" || members.some((it) => it.nodeLost)) context.recheckIn(WATCH_MS);
  const former = members.find(({ pod }) => pod.metadata?.uid === last?.pod);
  if (chosen && former && cause) {
    const message = `pod "${nameOf(chosen.pod)}" takes over from pod "${nameOf(former.pod)}", which ${cause}`;
    await context.recordEvent(server.owner, isTerminating(former.pod) ? "Normal" : "Warning", "Takeover", message);
  }

  const pod = chosen?.pod.metadata?.uid ?? last?.pod;
  const term = (last?.term ?? 0) + Number(pod !== last?.pod);
  const failover = fenced ? { term, pod, standby: mode === "Standby" || mixed } : undefined;
  const sound = replicas > 1 ? members.find(({ fault, answers }) => !fault && answers !== false) : undefined;
  const lead = sound ?? members.find((it) => it === chosen) ?? members[0];
  const pinned: Backend["selector"] =
    several && replicas === 1 ? { [POD_NAME_LABEL]: chosen ? nameOf(chosen.pod) : first } : {};
  const backend = { selector: { ...serverSelector(server), ...pinned } };
  return { lead, others: members.filter((it) => it !== lead), failover, backend };
}

async function examine(context: Context, server: Server, pod: V1Pod): Promise<Member> {
  const sighting = isRunning(pod) ? context.of(pod).memory.probe.look(pod) : undefined;
  const answers = sighting && "report" in sighting;
  const ownership = sighting && "report" in sighting ? sighting.report.ownership : undefined;
  const hand = { pod, answers, ownership, nodeLost: await isNodeLost(context, pod) };
  if (!hand.nodeLost) return { ...hand, fault: podFault(pod, podFieldsOf(server)) };
  if (server.spec.failover === "Manual" || !takesPart(pod)) return { ...hand, fault: nodeLost(pod) };
  return { ...hand, fault: await free(context, pod, { answers: answers ?? isRunning(pod) }) };
}

/** Gets the config to every pod. Gives what the lead says, unless a replica that also has clients is behind. */
export async function deliverToAll(
  context: Context,
  server: Server,
  { lead, others }: Crew,
  config: WrittenConfig,
): Promise<Delivery | undefined> {
  const deliverTo = async (member: Member | undefined): Promise<Delivery | undefined> =>
    member && isRunning(member.pod) ? deliver(context.of(member.pod), member.pod, config) : {};
  const [own, ...rest] = await Promise.all([lead, ...others.filter((it) => !it.nodeLost)].map(deliverTo));
  const behind = server.spec.replicas > 1 ? rest.find((it) => it?.report && it.fault) : undefined;
  return behind ?? own;
}
