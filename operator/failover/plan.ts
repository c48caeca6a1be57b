/** How much of `failover` and `replicas` a server can have now. The builders are given a spec that says only that. */
import type { FailoverConfig } from "../../crds/index.ts";
import { Annotation, podName, workloadName } from "../build/names.ts";
import { imageOf, type Server } from "../build/server.ts";
import { hasSettingsOf, POD_UID_FLAG, takesPart } from "../build/stateful-set.ts";
import { nameOf } from "../kube/resources.ts";
import type { V1Pod } from "../kube/types.ts";
import type { Context } from "../reconcile/context.ts";
import type { ShareState } from "../reconcile/state.ts";
import type { Fault } from "../status/fault.ts";
import { lastExitOf } from "../status/pod.ts";

export interface Plan {
  server: Server;
  /** Why there is no standby, or only one replica. */
  refusal?: Fault;
}

export function planFor(context: Context, asked: Server, shares: ShareState[], last: FailoverConfig | undefined): Plan {
  const { caches, namespace } = context;
  const pods = caches.podsOf(namespace, asked.name, "server");
  const set = caches.statefulSets.get(namespace, workloadName(asked.name));
  let { failover, replicas } = asked.spec;
  const hasSeveral = (set?.spec?.replicas ?? 1) > 1;

  const marked = set?.metadata?.annotations?.[Annotation.tooOld] === imageOf(asked);
  const tooOld = failover !== "Manual" && (marked || pods.some((pod) => refusesToTakePart(asked, pod)));
  const refusal =
    (tooOld && failover === "Standby" ? imageTooOld(asked) : undefined) ??
    (replicas > 1 && !(hasSeveral && !last?.standby) ? writableShare(shares) : undefined) ??
    (replicas > 1 || failover === "Standby" ? unsharedClaim(shares) : undefined);
  if (refusal) replicas = 1;
  if (tooOld) failover = "Manual";
  else if (refusal && failover === "Standby") failover = "Reschedule";

  // A pod that ignores the claims on the volume must not start while a second pod may still be serving.
  const isSecond = (pod: V1Pod): boolean => takesPart(pod) && nameOf(pod) !== podName(asked.name);
  const hasSecond = pods.some(isSecond) || (hasSeveral && takesPart(set?.spec?.template ?? {}));
  if (failover === "Manual" && replicas === 1 && hasSecond) failover = "Reschedule";
  const parallel = set && set.spec?.podManagementPolicy === "Parallel";
  return { server: { ...asked, tooOld, parallel, spec: { ...asked.spec, failover, replicas } }, refusal };
}

/** Whether pods that know nothing of each other may be reading this server's config. */
export function hasCopies({ caches, namespace }: Context, server: string): boolean {
  const { replicas = 1, template = {} } = caches.statefulSets.get(namespace, workloadName(server))?.spec ?? {};
  const pods = caches.podsOf(namespace, server, "server");
  return (replicas > 1 && !takesPart(template)) || pods.some((it) => !takesPart(it) && nameOf(it) !== podName(server));
}

function refusesToTakePart(server: Server, pod: V1Pod): boolean {
  return hasSettingsOf(server, pod) && (lastExitOf(pod)?.message?.includes(`unknown option '${POD_UID_FLAG}`) ?? false);
}

function imageTooOld(server: Server): Fault {
  const message = `image ${imageOf(server)} cannot take part in failover, so one pod serves as with Manual: use a newer one`;
  return { reason: "ImageTooOld", message };
}

function writableShare(shares: ShareState[]): Fault | undefined {
  const name = shares.find(({ share }) => !share.spec.readOnly)?.share.metadata.name;
  const message = `SmbShare "${name}" is writable, so one pod serves: set its spec.readOnly, or set replicas to 1`;
  return name ? { reason: "ReplicasNeedReadOnly", message } : undefined;
}

function unsharedClaim(shares: ShareState[]): Fault | undefined {
  for (const { share, claim } of shares) {
    const has = claim?.spec?.accessModes ?? [];
    const needs = ["ReadWriteMany", ...(share.spec.readOnly ? ["ReadOnlyMany"] : [])];
    if (!claim || needs.some((mode) => has.includes(mode))) continue;
    const cause = `PersistentVolumeClaim "${nameOf(claim)}" is ${has.join(" and ")}, which two nodes cannot share`;
    return { reason: "ClaimNotShareable", message: `${cause}, so one pod serves: use a ${needs.join(" or ")} claim` };
  }
  return undefined;
}
