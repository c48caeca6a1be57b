import { once } from "node:events";
import type { Logger } from "pino";
import { Label } from "./build/names.ts";
import type { KubeClient } from "./kube/client.ts";
import { policyReader } from "./kube/policy.ts";
import { WorkQueue } from "./kube/queue.ts";
import { refusedPodsReader } from "./kube/refused-pods.ts";
import { nameOf, namespaceOf } from "./kube/resources.ts";
import type { OperatorMetrics, ShareHealth, WatchHealth } from "./metrics.ts";
import { Caches } from "./reconcile/caches.ts";
import type { Settings } from "./reconcile/context.ts";
import { type Network, Reconciler } from "./reconcile/reconciler.ts";
import { eventRecorder } from "./status/events.ts";
import { conditionsOf, StatusWriter } from "./status/writer.ts";

/** Reconciles mostly wait for the API server. */
const WORKERS = 64;
const WORKERS_PER_NAMESPACE = 16;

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
    workersPerLane: WORKERS_PER_NAMESPACE,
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
    onError({ plural }, error, namespace, isNews) {
      metrics.watchErrors.inc({ resource: plural });
      const about = { resource: plural, namespace, cause: String(error) };
      log[isNews ? "warn" : "debug"](about, "A watch failed, and will be started again");
    },
  });
  // A rate shows a first error only if the series was there before it.
  for (const { resource } of caches.all) metrics.watchErrors.inc({ resource: resource.plural }, 0);
  const recordEvent = eventRecorder(client, log);
  const status = new StatusWriter(client, recordEvent);
  const readers = { policyOf: policyReader(client), refusedPodsIn: refusedPodsReader(client, Label.share) };
  const tools = { client, caches, settings, recordEvent, status, ...readers };
  const reconciler: Reconciler = new Reconciler(tools, options.network, (key) => queue.add(key));

  // Each namespace is reconciled as soon as its own lists have come.
  void caches.start(signal);
  queue.start();
  metrics.leader = { queueDepth: () => queue.depth, shares: () => sharesIn(caches), watches: () => watchesIn(caches) };
  if (!signal.aborted) await once(signal, "abort");
  await queue.stop();
  metrics.leader = undefined;
}

function sharesIn({ shares }: Caches): ShareHealth[] {
  const current = shares.list().filter((share) => shares.scopeOf(namespaceOf(share))?.listed);
  return current.map((share) => {
    const statusOf = (wanted: string) => conditionsOf(share).find(({ type }) => type === wanted)?.status;
    const [ready, exclusive] = [statusOf("Ready") === "True", statusOf("Exclusive") !== "False"];
    const nodeLost = conditionsOf(share).some(({ type, reason }) => type === "Ready" && reason === "NodeLost");
    const standby = statusOf("StandbyReady");
    const standbyReady = standby && standby === "True";
    return { namespace: namespaceOf(share), name: nameOf(share), ready, exclusive, nodeLost, standbyReady };
  });
}

function watchesIn({ all, essential }: Caches): WatchHealth[] {
  return all.flatMap((cache) =>
    cache.scopes.map(({ namespace = "", listed, failure }) => ({
      namespace,
      resource: cache.resource.plural,
      essential: essential.includes(cache),
      listed,
      error: failure?.message,
    })),
  );
}
