import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { hostname } from "node:os";
import { setFlagsFromString } from "node:v8";
import type { Logger } from "pino";
import { runController } from "./controller.ts";
import { healthServer } from "./health.ts";
import { close, type ListenAddress, listen } from "./http.ts";
import { KubeClient } from "./kube/client.ts";
import { findCluster } from "./kube/kubeconfig.ts";
import { LeaderElection } from "./kube/leader-election.ts";
import type { Resource } from "./kube/resources.ts";
import { OperatorMetrics } from "./metrics.ts";
import { reportFetcher } from "./network/report.ts";
import { routeChecker } from "./network/route.ts";
import type { Settings } from "./reconcile/context.ts";
import { Webhook } from "./webhook/webhook.ts";

export interface OperatorOptions extends Settings {
  /** The namespaces to serve; empty for all. */
  namespaces: string[];
  /** Names the lease, and the webhook's Service, Secret and configuration. */
  name: string;
  metricsListen: ListenAddress;
  /** Without it, no sidecar is injected. */
  webhookListen?: ListenAddress;
  log: Logger;
  signal: AbortSignal;
}

/** Runs until the signal aborts. Every replica answers the webhook; the leader alone reconciles. */
export async function runOperator(options: OperatorOptions): Promise<void> {
  const { namespaces, name, log, signal, webhookListen } = options;
  // On a machine with much memory, V8 lets the heap reach four times what is live before it collects.
  setFlagsFromString("--heap-growing-percent=50");
  const { config, namespace, inPod } = findCluster();
  const metrics = new OperatorMetrics();
  const onRequest = (method: string, { plural }: Resource): void =>
    metrics.apiRequests.inc({ method, resource: plural });
  const client = new KubeClient(config, { onRequest });

  const webhook = webhookListen && new Webhook({ client, name, namespace, images: options, metrics, log });
  const identity = `${hostname()}_${randomUUID()}`;
  const onError = (error: unknown): void => log.warn({ cause: String(error) }, "The leader election met a fault");
  const election = new LeaderElection(client, { namespace, name, identity, onError });
  const parts = () => ({
    webhookReady: webhook?.ready ?? true,
    electionFault: election.fault,
    watches: metrics.leader?.watches() ?? [],
  });
  const health = await listen(healthServer(metrics, parts), options.metricsListen);
  try {
    if (webhookListen) await webhook?.start(webhookListen, signal);
    log.info({ identity, namespaces, image: options.image }, "The operator has started, and waits to lead");
    await election.run(signal, async (term) => {
      log.info("Leading");
      setMaxListeners(0, term);
      // Its requests end with the term, so that a deposed leader writes nothing more.
      const leader = new KubeClient(config, { onRequest, signal: term });
      const network = {
        fetchReport: reportFetcher(inPod ? undefined : leader),
        checkRoute: routeChecker(leader, { inPod }),
      };
      await runController({ client: leader, settings: options, namespaces, network, metrics, log }, term);
      leader.close();
      log.info("No longer leading");
    });
  } finally {
    webhook?.stop();
    close(health);
    client.close();
  }
}
