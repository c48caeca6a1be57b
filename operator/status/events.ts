import type { Logger } from "pino";
import { MANAGER, type Owner } from "../build/names.ts";
import type { KubeClient } from "../kube/client.ts";
import { isRefusal } from "../kube/errors.ts";
import { type KubeObject, resources } from "../kube/resources.ts";

/** An Event's limit. Part of a message may come from a pod that a user controls. */
export const LONGEST_MESSAGE = 1024;

export type RecordEvent = (
  about: KubeObject | Owner,
  type: "Normal" | "Warning",
  reason: string,
  message: string,
) => Promise<void>;

/** Logs each event too. One that is lost costs a log line, never a reconcile. */
export function eventRecorder(client: KubeClient, log: Logger): RecordEvent {
  return async (about, type, reason, message) => {
    const { name, namespace, uid } = about.metadata ?? {};
    log[type === "Warning" ? "warn" : "info"]({ kind: about.kind, namespace, resource: name, reason }, message);
    const now = new Date().toISOString();
    const event = {
      metadata: { generateName: `${name}.`, namespace },
      involvedObject: { apiVersion: about.apiVersion, kind: about.kind, name, namespace, uid },
      source: { component: MANAGER },
      firstTimestamp: now,
      lastTimestamp: now,
      count: 1,
      type,
      reason,
      message: message.slice(0, LONGEST_MESSAGE),
    };
    await client.create(resources.events, event).catch((error: unknown) => {
      // A namespace that is being deleted refuses them all.
      const level = isRefusal(error) ? "debug" : "warn";
      log[level]({ cause: String(error), namespace, resource: name }, "An event was not recorded");
    });
  };
}
