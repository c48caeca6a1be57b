import { Label } from "../build/names.ts";
import type { Server } from "../build/server.ts";
import { unlessForbidden } from "../kube/errors.ts";
import { type KubeObject, resource, resources } from "../kube/resources.ts";
import type { CoreV1Event, V1PodTemplateSpec } from "../kube/types.ts";
import type { Fault } from "../status/fault.ts";
import { type Context, SOON_MS } from "./context.ts";

/** The kinds that make pods from a template, and tell of a refusal in an event. */
const MAKERS = ["ReplicaSet", "StatefulSet", "DaemonSet", "Job"];
const MOST_LOOKUPS = 10;

interface Maker extends KubeObject {
  spec?: { replicas?: number; template?: V1PodTemplateSpec };
}

const timeOf = (event: CoreV1Event): string => event.lastTimestamp ?? event.metadata.creationTimestamp ?? "";

/** Why no pod has the share's label, if it is because Kubernetes refuses those of a workload that has it. */
export async function whyNoHost(context: Context, server: Server): Promise<Fault | undefined> {
  const { client, namespace } = context;
  // No watch tells of a pod that was not made.
  context.recheckIn(2 * SOON_MS);
  const query = { fieldSelector: "reason=FailedCreate" };
  const events = (await unlessForbidden(client.list(resources.events, { namespace, query }))) ?? [];
  const oldestFirst = events.toSorted((a, b) => timeOf(a).localeCompare(timeOf(b)));
  const latest = new Map(oldestFirst.map((event) => [event.involvedObject.uid, event]));
  const newestFirst = oldestFirst.filter((event) => latest.get(event.involvedObject.uid) === event).toReversed();
  for (const { involvedObject, message } of newestFirst.slice(0, MOST_LOOKUPS)) {
    const { kind = "", name, uid } = involvedObject;
    if (!MAKERS.includes(kind) || !name) continue;
    const kindOfMaker = resource<Maker>(kind === "Job" ? "batch/v1" : "apps/v1", kind);
    const { metadata, spec } = (await unlessForbidden(client.get(kindOfMaker, { namespace, name }))) ?? {};
    const wantsOne = spec?.replicas !== 0 && spec?.template?.metadata?.labels?.[Label.share] === server.name;
    if (metadata?.uid !== uid || !wantsOne) continue;
    // Each attempt has another name, which would make each a new status.
    const why = message?.replace(/^.*?pods "[^"]*" is forbidden: /s, "");
    const cure = "correct its template, or the namespace's policy";
    return { reason: "PodRefused", message: `Kubernetes refuses the pods of ${kind} "${name}": ${cure}: ${why}` };
  }
  return undefined;
}
