import type { ServerReport } from "../../crds/index.ts";
import { portOf } from "../build/container.ts";
import { Annotation, sharesOn } from "../build/names.ts";
import { isRefusal } from "../kube/errors.ts";
import { nameOf } from "../kube/resources.ts";
import type { V1Pod } from "../kube/types.ts";
import type { Fault } from "../status/fault.ts";
import { containerOf, mayRun } from "../status/pod.ts";
import { revisionFault } from "../status/report.ts";
import type { WrittenConfig } from "./config.ts";
import { type Context, EAGER_POLL_MS, SOON_MS } from "./context.ts";
import { annotate, hasConfig, markShares } from "./handover.ts";

/** For this long, a config that has not arrived is still expected at any moment. */
const EAGER_FOR_MS = 30_000;
const REMINDER_MS = 3000;
const MOST_RECENT = 64;

export interface Delivery {
  report?: ServerReport;
  /** A digest of each share's part in the config that is being served, if that is known. */
  served?: Map<string, string>;
  /** Why the server is not known to serve the config. */
  fault?: Fault;
}

/** Gets a config to a running pod, and finds out whether it has arrived. Undefined until the pod first answers. */
export async function deliver(context: Context, pod: V1Pod, config: WrittenConfig): Promise<Delivery | undefined> {
  const { memory } = context;
  const { revision } = config;
  const sighting = memory.probe.look(pod);
  const report = sighting && "report" in sighting ? sighting.report : undefined;
  const loaded = report?.revision === revision;
  if (loaded) {
    memory.recent.clear();
    memory.awaited = undefined;
    await markShares(context, pod, config.shares.keys());
  }
  if (memory.recent.size < MOST_RECENT) memory.recent.set(revision, config.shares);
  const { eager, reminder } = loaded ? { eager: true, reminder: 0 } : awaitConfig(context, pod, revision);
  const [version, reminded] = pod.metadata?.annotations?.[Annotation.configVersion]?.split(".") ?? [];
  if (version !== config.version || reminder > Number(reminded)) {
    const nudge = annotate(context, pod, { [Annotation.configVersion]: `${config.version}.${reminder}` });
    // Where a policy forbids it, the kubelet still delivers the config, at its own pace.
    await nudge.catch((error: unknown) => (isRefusal(error) ? undefined : Promise.reject(error)));
  }

  if (!sighting) return undefined;
  if ("report" in sighting) {
    const served = memory.recent.get(sighting.report.revision);
    return { report, served, fault: revisionFault(sighting.report, revision) };
  }
  // A sidecar listens only once it has its config.
  if (eager && sighting.code === "ECONNREFUSED") {
    return { fault: { reason: "Starting", message: `the server in pod "${nameOf(pod)}" is starting` } };
  }
  const port = portOf(containerOf(pod), "metrics");
  const cure =
    "if its node is gone, this will say so within a minute; if a NetworkPolicy or a service mesh guards it, let the operator in";
  const message = `the operator cannot ask port ${port} of pod "${nameOf(pod)}" what it serves (${sighting.error}): ${cure}`;
  return { fault: { reason: "ServerUnreachable", message } };
}

/**
 * The kubelet takes a minute or more to notice a changed Secret, unless the pod changes too. It may see the pod change
 * before the Secret does, hence the count of reminders that are due.
 */
function awaitConfig(context: Context, pod: V1Pod, config: string): { eager: boolean; reminder: number } {
  const { memory } = context;
  const revision = `${pod.metadata?.uid}/${config}`;
  if (memory.awaited?.revision !== revision) memory.awaited = { revision, since: performance.now() };
  const waitedMs = performance.now() - memory.awaited.since;
  const eager = waitedMs < EAGER_FOR_MS;
  context.recheckIn(eager ? EAGER_POLL_MS : SOON_MS);
  return { eager, reminder: Math.floor(Math.min(waitedMs, EAGER_FOR_MS) / REMINDER_MS) };
}

/** Has the kubelet take the config away from each sidecar that had it, once the Secret no longer holds its key. */
export async function withdraw(context: Context, server: string, serving: V1Pod | undefined): Promise<void> {
  for (const pod of context.caches.podsOf(context.namespace, server, "sidecar")) {
    if (hasConfig(pod) && pod.metadata?.uid !== serving?.metadata?.uid) {
      await annotate(context, pod, { [Annotation.configVersion]: null });
    }
  }
}

/** Its config has been withdrawn, and it has yet to say that it serves nothing. */
export const isLeaving = (sidecar: V1Pod): boolean =>
  !hasConfig(sidecar) && sharesOn(sidecar).length > 0 && mayRun(sidecar);

/** Follows a sidecar that is leaving. The context's memory is that pod's own. */
export async function seeOff(context: Context, pod: V1Pod): Promise<void> {
  const sighting = context.memory.probe.look(pod);
  if (sighting && ("report" in sighting ? sighting.report.shares.length === 0 : sighting.code === "ECONNREFUSED")) {
    return annotate(context, pod, { [Annotation.shares]: null, [Annotation.reminder]: null });
  }
  const { reminder } = awaitConfig(context, pod, "none");
  if (reminder > Number(pod.metadata?.annotations?.[Annotation.reminder] ?? 0)) {
    await annotate(context, pod, { [Annotation.reminder]: String(reminder) });
  }
}
