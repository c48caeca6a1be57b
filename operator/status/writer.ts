import type { Condition } from "../../crds/index.ts";
import { digest } from "../build/digest.ts";
import type { KubeClient } from "../kube/client.ts";
import { unlessMissing } from "../kube/errors.ts";
import type { Informer } from "../kube/informer.ts";
import { type CustomObject, nameOf, namespaceOf, placeOf } from "../kube/resources.ts";
import { LONGEST_MESSAGE, type RecordEvent } from "./events.ts";
import { type Fault, isPassing } from "./fault.ts";

export type Finding = Pick<Condition, "type" | "status" | "reason" | "message">;

export function finding(type: string, fault: Fault | undefined, otherwise: Omit<Finding, "type" | "status">): Finding {
  const { reason, message } = fault ?? otherwise;
  const failed = reason === "WatchFailed" ? "Unknown" : "False";
  return { type, status: fault ? failed : "True", reason, message: message.slice(0, LONGEST_MESSAGE) };
}

export function conditionsOf(object: CustomObject): Condition[] {
  return (object.status as { conditions?: Condition[] } | undefined)?.conditions ?? [];
}

/** Writes a status only if it differs, and an event when a condition gets a new reason. */
export class StatusWriter {
  readonly #client: KubeClient;
  readonly #recordEvent: RecordEvent;

  constructor(client: KubeClient, recordEvent: RecordEvent) {
    this.#client = client;
    this.#recordEvent = recordEvent;
  }

  /** `object` is the state that the findings are about. A field that is undefined is removed. */
  async write(cache: Informer<CustomObject>, object: CustomObject, fields: object, findings: Finding[]): Promise<void> {
    const current = cache.get(namespaceOf(object), nameOf(object));
    if (!current || current.metadata?.uid !== object.metadata?.uid) return;
    const observedGeneration = object.metadata?.generation;
    const before = new Map(conditionsOf(current).map((condition) => [condition.type, condition]));
    const now = new Date().toISOString().replace(/\.\d+/, "");
    const conditions = findings.map((found) => {
      const old = before.get(found.type);
      const lastTransitionTime = old?.status === found.status ? old.lastTransitionTime : now;
      return { ...found, observedGeneration, lastTransitionTime };
    });
    const status = { ...fields, observedGeneration, conditions };
    if (digest(status) === digest(current.status ?? {})) return;

    const removals = Object.fromEntries(Object.keys(current.status ?? {}).map((key) => [key, null]));
    const patch = { status: { ...removals, ...(JSON.parse(JSON.stringify(status)) as object) } };
    const place = { ...placeOf(object), subresource: "status" };
    const written = await unlessMissing(this.#client.merge(cache.resource, place, patch));
    if (!written) return;
    cache.wrote(written, current);

    for (const { type, status: holds, reason, message } of findings) {
      if (before.get(type)?.reason === reason || isPassing(reason)) continue;
      if (holds === "False" || type === "Ready") {
        await this.#recordEvent(written, holds === "True" ? "Normal" : "Warning", reason, message);
      }
    }
  }
}
