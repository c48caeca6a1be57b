import { once } from "node:events";
import type { Logger } from "pino";
import type { KubeClient } from "./kube/client.ts";
import { WorkQueue } from "./kube/queue.ts";
import { type CustomObject, nameOf, namespaceOf } from "./kube/resources.ts";
import type { OperatorMetrics, ShareReadiness } from "./metrics.ts";
import { Caches } from "./reconcile/caches.ts";
import type { Settings } from "./reconcile/context.ts";
import { type Network, Reconciler } from "./reconcile/reconciler.ts";
import { eventRecorder } from "./status/events.ts";
import { conditionsOf, StatusWriter } from "./status/writer.ts";

/** Reconciles mostly wait for the API server. */
const WORKERS = 16;

export interface ControllerOptions {
  client: KubeClient;
  settings: Settings;
  namespaces: string[];
  network: Network;
  metrics: OperatorMetrics;
  log: Logger;
}

/** Watches and reconciles until the signal aborts. Only the leader runs it. */
export async function runController(options: ControllerOptions, signal: AbortSignal): Promise<void> {
  const { client, settings, namespaces, metrics, log } = options;
  const queue = new WorkQueue({
    workers: WORKERS,
    async run(key) {
      const stopTimer = metrics.reconcileDuration.startTimer();
      const againMs = await reconciler.reconcile(key).finally(stopTimer);
      metrics.reconciles.inc({ result: "success" });
      return againMs;
    },
    onError(key, err) {
      if (signal.aborted) return;
      metrics.reconciles.inc({ result: "error" });
      log.warn({ err, server: key }, "A reconcile failed, and will be tried again");
    },
  });
  const caches = new Caches(client, {
    namespaces,
    onChange: (namespace, name) => queue.add(`${namespace}/${name}`),
    onError({ plural }, error) {
      metrics.watchErrors.inc({ resource: plural });
      log.warn({ resource: plural, cause: String(error) }, "A watch failed, and will be started again");
    },
  });
  const recordEvent = eventRecorder(client, log);
  const tools = { client, caches, settings, recordEvent, status: new StatusWriter(client, recordEvent) };
  const reconciler: Reconciler = new Reconciler(tools, options.network, (key) => queue.add(key));

  await caches.start(signal);
  if (!signal.aborted) {
    metrics.leader = { queueDepth: () => queue.depth, shares: () => caches.shares.list().map(readinessOf) };
    queue.start();
    await once(signal, "abort");
  }
  await queue.stop();
  metrics.leader = undefined;
}

function readinessOf(share: CustomObject): ShareReadiness {
  const ready = conditionsOf(share).some(({ type, status }) => type === "Ready" && status === "True");
  return { namespace: namespaceOf(share), name: nameOf(share), ready };
}
