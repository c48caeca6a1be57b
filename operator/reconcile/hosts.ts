/** The workloads that ask for a share's sidecar, and whose pods Kubernetes refuses. */
import { digest } from "../build/digest.ts";
import { Label } from "../build/names.ts";
import type { Server } from "../build/server.ts";
import type { V1Pod } from "../kube/types.ts";
import { lackOf, readMaker } from "../kube/workloads.ts";
import type { Fault } from "../status/fault.ts";
import { type Context, retryDelay } from "./context.ts";

const MOST_LOOKUPS = 10;
const WAIT_WITH_PODS_MS = 30_000;
const LONGEST_WAIT_MS = 120_000;

/** No watch tells of a pod that was not made. So this looks again, ever less often while `pods` stay the same. */
export async function whyHostRefused(context: Context, server: Server, pods: V1Pod[]): Promise<Fault | undefined> {
  const { memory } = context;
  const now = performance.now();
  const subject = digest(pods.map(({ metadata }) => metadata?.uid ?? "").toSorted());
  const last = memory.hosts?.subject === subject ? memory.hosts : undefined;
  if (!last || now >= last.dueAt) {
    const since = last?.since ?? now;
    const waitMs = Math.min(Math.max(retryDelay(since), pods.length > 0 ? WAIT_WITH_PODS_MS : 0), LONGEST_WAIT_MS);
    // It only explains, so its failure must not hold up a config.
    const fault = await findRefusal(context, server, pods).catch(() => last?.fault);
    memory.hosts = { subject, since, dueAt: now + waitMs, fault };
  }
  context.recheckIn((memory.hosts?.dueAt ?? now) - now);
  return memory.hosts?.fault;
}

async function findRefusal(context: Context, server: Server, pods: V1Pod[]): Promise<Fault | undefined> {
  const { client, namespace } = context;
  const events = (await context.refusedPodsIn(namespace)).get(server.name) ?? [];
  for (const { involvedObject, message = "" } of events.slice(0, MOST_LOOKUPS)) {
    const maker = await readMaker(client, namespace, involvedObject);
    if (maker?.spec?.template?.metadata?.labels?.[Label.share] !== server.name || lackOf(maker, pods) === 0) continue;
    // Each attempt has another name, which would make each a new status.
    const why = message.replace(/^.*?pods "[^"]*" is forbidden: /s, "");
    const cure = why.includes("exceeded quota")
      ? "raise the quota, which counts each pod's sidecar too"
      : "correct its template, or the namespace's policy";
    const subject = `${involvedObject.kind} "${involvedObject.name}"`;
    return { reason: "PodRefused", message: `Kubernetes refuses the pods of ${subject}: ${cure}: ${why}` };
  }
  return undefined;
}
