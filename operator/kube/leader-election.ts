import type { KubeClient } from "./client.ts";
import { hasCode, Http } from "./errors.ts";
import { type Lease, resources } from "./resources.ts";
import { pause } from "./wait.ts";

/** controller-runtime's timings. */
const TIMINGS = { leaseMs: 15_000, renewDeadlineMs: 10_000, retryMs: 2000 };

export interface ElectionOptions {
  namespace: string;
  name: string;
  identity: string;
  timings?: typeof TIMINGS;
  onError: (error: unknown) => void;
}

/**
 * Elects one leader through a Lease. It trusts only its own monotonic clock: another's lease has expired when it has
 * not been seen to change for its whole duration, whatever times are written in it.
 */
export class LeaderElection {
  readonly #client: KubeClient;
  readonly #options: ElectionOptions;
  readonly #timings: typeof TIMINGS;
  #seen: { lease: Lease; at: number } | undefined;
  #soundAt = -Infinity;
  #lastError = "no answer yet";

  constructor(client: KubeClient, options: ElectionOptions) {
    this.#client = client;
    this.#options = options;
    this.#timings = options.timings ?? TIMINGS;
  }

  /** Why this candidate could not lead even if it were its turn. One failed round is no cause. */
  get fault(): string | undefined {
    return performance.now() - this.#soundAt > this.#timings.leaseMs ? this.#lastError : undefined;
  }

  /** Runs `lead` for each term in office, until the signal aborts. `lead` must end when its own signal aborts. */
  async run(signal: AbortSignal, lead: (term: AbortSignal) => Promise<void>): Promise<void> {
    while (!signal.aborted) {
      const askedAt = performance.now();
      if (await this.#claim(signal)) await this.#serveTerm(askedAt, signal, lead);
      await pause(this.#timings.retryMs, signal);
    }
    await this.#release().catch(this.#options.onError);
  }

  async #serveTerm(since: number, signal: AbortSignal, lead: (term: AbortSignal) => Promise<void>): Promise<void> {
    const term = new AbortController();
    const end = (): void => term.abort();
    const endAfter = (renewal: number): NodeJS.Timeout =>
      setTimeout(end, renewal + this.#timings.renewDeadlineMs - performance.now());
    signal.addEventListener("abort", end);
    let deadline = endAfter(since);
    const leading = lead(term.signal).catch(this.#options.onError).finally(end);
    while (!term.signal.aborted && !signal.aborted) {
      await pause(this.#timings.retryMs, term.signal);
      const askedAt = performance.now();
      if (await this.#claim(term.signal)) {
        clearTimeout(deadline);
        deadline = endAfter(askedAt);
      } else if (!this.#isOurs()) end();
    }
    end();
    clearTimeout(deadline);
    signal.removeEventListener("abort", end);
    await leading;
  }

  async #claim(signal: AbortSignal): Promise<boolean> {
    const { namespace, name, identity } = this.#options;
    const call = { signal, deadlineMs: this.#timings.renewDeadlineMs / 2 };
    try {
      const lease = await this.#client.get(resources.leases, { namespace, name, ...call });
      if (lease && lease.metadata?.resourceVersion !== this.#seen?.lease.metadata?.resourceVersion) this.#see(lease);
      const unchangedMs = performance.now() - (this.#seen?.at ?? 0);
      if (lease?.spec?.holderIdentity && !this.#isOurs() && unchangedMs < this.#timings.leaseMs) {
        this.#soundAt = performance.now();
        return false;
      }

      // A MicroTime must have exactly six decimals.
      const now = new Date().toISOString().replace("Z", "000Z");
      const takeover = { acquireTime: now, leaseTransitions: (lease?.spec?.leaseTransitions ?? -1) + 1 };
      const next: Lease = {
        metadata: lease?.metadata ?? { namespace, name },
        spec: {
          ...(lease && this.#isOurs() ? lease.spec : takeover),
          holderIdentity: identity,
          leaseDurationSeconds: Math.ceil(this.#timings.leaseMs / 1000),
          renewTime: now,
        },
      };
      this.#see(await this.#client[lease ? "replace" : "create"](resources.leases, next, call));
      this.#soundAt = performance.now();
      return true;
    } catch (error) {
      this.#lastError = String(error);
      if (!signal.aborted && !hasCode(error, Http.conflict)) this.#options.onError(error);
      return false;
    }
  }

  /** Lets the next leader start at once. */
  async #release(): Promise<void> {
    if (!this.#seen || !this.#isOurs()) return;
    const { metadata, spec } = this.#seen.lease;
    const free = { metadata, spec: { ...spec, holderIdentity: "" } };
    await this.#client.replace(resources.leases, free, { deadlineMs: this.#timings.retryMs });
  }

  #see(lease: Lease): void {
    this.#seen = { lease, at: performance.now() };
  }

  #isOurs(): boolean {
    return this.#seen?.lease.spec?.holderIdentity === this.#options.identity;
  }
}
