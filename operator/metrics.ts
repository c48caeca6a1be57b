import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";

export interface ShareHealth {
  namespace: string;
  name: string;
  ready: boolean;
  exclusive: boolean;
  nodeLost: boolean;
  /** Undefined for a share that asks for no standby. */
  standbyReady: boolean | undefined;
}

export interface WatchHealth {
  /** Empty for the whole cluster. */
  namespace: string;
  resource: string;
  /** Whether nothing can be done in the namespace without it. */
  essential: boolean;
  listed: boolean;
  error: string | undefined;
}

/** What the leader knows. */
export interface LeaderView {
  queueDepth(): number;
  shares(): ShareHealth[];
  watches(): WatchHealth[];
}

export class OperatorMetrics {
  readonly registry = new Registry();
  /** Set while this replica leads. */
  leader: LeaderView | undefined;

  readonly reconciles = this.#counter("reconciles_total", "Reconciles, by whether they failed.", ["result"]);
  readonly watchErrors = this.#counter("watch_errors_total", "Lists and watches that failed.", ["resource"]);
  readonly apiRequests = this.#counter("api_requests_total", "Requests to the API server.", ["method", "resource"]);
  readonly injections = this.#counter("sidecar_injections_total", "Labelled pods that the webhook saw.", ["result"]);
  readonly reconcileDuration = new Histogram({
    name: "kubesmb_operator_reconcile_duration_seconds",
    help: "Time taken by one reconcile.",
    buckets: [0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30],
    registers: [this.registry],
  });
  readonly certificateExpiry = this.#gauge(
    "webhook_certificate_expiry_timestamp_seconds",
    "When the webhook's certificate expires; 0 without a webhook.",
  );
  readonly #leading = this.#gauge("leader", "1 on the replica that leads, once its watches have started.");
  readonly #queueDepth = this.#gauge("queue_depth", "Servers that wait for a reconcile.");
  readonly #shares = this.#gauge("shares", "SmbShares, by readiness; counted by the leader.", ["ready"]);
  readonly #shareReady = this.#gauge("share_ready", "1 if the SmbShare is Ready.", ["share_namespace", "share"]);
  readonly #shareExclusive = this.#gauge("share_exclusive", "0 if another server writes to the SmbShare's folder.", [
    "share_namespace",
    "share",
  ]);
  readonly #nodeLost = this.#gauge("share_node_lost", "1 while the SmbShare's node is gone.", [
    "share_namespace",
    "share",
  ]);
  readonly #standbyReady = this.#gauge("share_standby_ready", "1 if a standby could take the SmbShare over.", [
    "share_namespace",
    "share",
  ]);
  readonly #watchFailing = this.#gauge("watch_failing", "1 while the leader cannot follow this kind of object.", [
    "share_namespace",
    "resource",
  ]);
  readonly #ready = this.#gauge("ready", "1 if this replica can do its work, as /readyz says.");

  constructor() {
    collectDefaultMetrics({ register: this.registry });
    // These gauges are named like counters, which promtool refuses.
    for (const kind of ["handles", "requests", "resources"]) {
      this.registry.removeSingleMetric(`nodejs_active_${kind}_total`);
    }
    for (const result of ["success", "error"]) this.reconciles.inc({ result }, 0);
    for (const result of ["injected", "skipped", "error"]) this.injections.inc({ result }, 0);
  }

  scrape({ isReady }: { isReady: boolean } = { isReady: true }): Promise<string> {
    const shares = this.leader?.shares() ?? [];
    const ready = shares.filter((share) => share.ready).length;
    const watches = this.leader?.watches();
    this.#ready.set(Number(isReady));
    this.#leading.set(watches?.every(({ listed, error }) => listed || error) ? 1 : 0);
    this.#watchFailing.reset();
    // Pods have two watches, and either may be the one that fails.
    for (const { namespace, resource } of watches ?? []) this.#watchFailing.labels(namespace, resource).set(0);
    for (const { namespace, resource, error } of watches ?? []) {
      if (error) this.#watchFailing.labels(namespace, resource).set(1);
    }
    this.#queueDepth.set(this.leader?.queueDepth() ?? 0);
    this.#shares.set({ ready: "true" }, ready);
    this.#shares.set({ ready: "false" }, shares.length - ready);
    this.#shareReady.reset();
    this.#shareExclusive.reset();
    this.#nodeLost.reset();
    this.#standbyReady.reset();
    for (const share of shares) {
      this.#shareReady.labels(share.namespace, share.name).set(Number(share.ready));
      this.#shareExclusive.labels(share.namespace, share.name).set(Number(share.exclusive));
      this.#nodeLost.labels(share.namespace, share.name).set(Number(share.nodeLost));
      if (share.standbyReady !== undefined)
        this.#standbyReady.labels(share.namespace, share.name).set(Number(share.standbyReady));
    }
    return this.registry.metrics();
  }

  #counter(name: string, help: string, labelNames: string[]): Counter {
    return new Counter({ name: `kubesmb_operator_${name}`, help, labelNames, registers: [this.registry] });
  }

  #gauge(name: string, help: string, labelNames: string[] = []): Gauge {
    return new Gauge({ name: `kubesmb_operator_${name}`, help, labelNames, registers: [this.registry] });
  }
}
