import type { V1Pod } from "../kube/types.ts";
import type { ServerReport } from "../../crds/index.ts";
import { portOf } from "../build/container.ts";
import { Annotation } from "../build/names.ts";
import { unlessMissing } from "../kube/client.ts";
import { nameOf, placeOf, resources } from "../kube/resources.ts";
import type { Fault } from "../status/fault.ts";
import { containerOf } from "../status/pod.ts";
import { revisionFault } from "../status/report.ts";
import type { WrittenConfig } from "./config.ts";
import { type Context, SOON_MS } from "./context.ts";
import { podsOf } from "./preparers.ts";

const EAGER_POLL_MS = 250;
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
  const awaited = `${pod.metadata?.uid}/${revision}`;
  if (report?.revision === revision) {
    memory.recent.clear();
    memory.awaited = undefined;
  } else if (memory.awaited?.revision !== awaited) memory.awaited = { revision: awaited, since: performance.now() };
  if (memory.recent.size < MOST_RECENT) memory.recent.set(revision, config.shares);
  const waitedMs = memory.awaited ? performance.now() - memory.awaited.since : 0;
  const eager = waitedMs < EAGER_FOR_MS;
  if (memory.awaited) context.recheckIn(eager ? EAGER_POLL_MS : SOON_MS);

  // The kubelet takes a minute or more to notice a changed Secret, unless the pod changes too. It may see the pod
  // change before the Secret does, hence the reminders.
  const reminder = Math.floor(Math.min(waitedMs, EAGER_FOR_MS) / REMINDER_MS);
  const [version, reminded] = pod.metadata?.annotations?.[Annotation.configVersion]?.split(".") ?? [];
  if (version !== config.version || reminder > Number(reminded))
    await annotate(context, pod, `${config.version}.${reminder}`);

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
  const cure = "if a NetworkPolicy guards the pod, let the operator in";
  const message = `the operator cannot ask port ${port} of pod "${nameOf(pod)}" what it serves (${sighting.error}): ${cure}`;
  return { fault: { reason: "ServerUnreachable", message } };
}

/** Has the kubelet take the config away from each sidecar that had it, once the Secret no longer holds its key. */
export async function withdraw(context: Context, server: string, serving: V1Pod | undefined): Promise<void> {
  for (const pod of podsOf(context, server, "sidecar")) {
    const hadConfig = pod.metadata?.annotations?.[Annotation.configVersion] !== undefined;
    if (hadConfig && pod.metadata?.uid !== serving?.metadata?.uid) await annotate(context, pod, null);
  }
}

async function annotate({ client, caches }: Context, pod: V1Pod, value: string | null): Promise<void> {
  const patch = { metadata: { annotations: { [Annotation.configVersion]: value } } };
  const patched = await unlessMissing(client.merge(resources.pods, placeOf(pod), patch));
  if (patched) for (const cache of [caches.pods, caches.labelledPods]) cache.wrote(patched, pod);
}
