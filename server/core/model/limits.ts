/** All that the server as a whole has a limit on is counted here. docs/limits.md has the reasons. */
import type { Limits as ConfiguredLimits } from "../../../crds/config.ts";
import type { Limit, Metrics } from "../../telemetry/metrics.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { PartialMessages } from "./partial-messages.ts";
import type { Settings } from "./settings.ts";

const { INSUFFICIENT_RESOURCES, TOO_MANY_OPENED_FILES } = Status;
const MAX_WAITING_ON_A_CONNECTION = 1024;

/** How much of one thing is in use. */
export class Quota {
  #used = 0;

  constructor(
    private readonly most: () => number,
    readonly refuse: () => SmbError,
  ) {}

  get used(): number {
    return this.#used;
  }

  get isFull(): boolean {
    return this.#used >= this.most();
  }

  hasRoomFor(count: number): boolean {
    return this.#used + count <= this.most();
  }

  /** Throws if there is no room. */
  take(count = 1): void {
    if (!this.hasRoomFor(count)) throw this.refuse();
    this.#used += count;
  }

  /** For what was admitted already, or by an earlier process. */
  add(): void {
    this.#used++;
  }

  give(count = 1): void {
    this.#used -= count;
  }
}

export class Limits {
  readonly sessions = this.#configured("maxSessions", INSUFFICIENT_RESOURCES);
  readonly trees = this.#fixed("trees", 32_768);
  /** With the opens that are under way, and the durable handles that wait for their client. */
  readonly openFiles = this.#configured("maxOpenFiles", TOO_MANY_OPENED_FILES);
  readonly odirs = this.#configured("maxOdirs", TOO_MANY_OPENED_FILES);
  /** Those that are held or waited for. */
  readonly locks = this.#configured("maxLocks", INSUFFICIENT_RESOURCES);
  readonly pipes = this.#fixed("pipes", 4096);
  readonly watches = this.#fixed("watches", 8192);
  /** Counted in the folders that they watch: each its own, and those above it. */
  readonly directoryLeases = this.#fixed("directoryLeases", 8192);
  /** Those that wait for a lock, a change or another client. */
  readonly waitingRequests = this.#fixed("waitingRequests", 8192);
  readonly partialMessages = new PartialMessages(() => this.count("bufferedBytes"));

  constructor(
    private readonly settings: Settings,
    private readonly metrics: Metrics,
  ) {}

  /** For a limit that costs a client something other than a failed request. */
  count(limit: Limit): void {
    this.metrics.refusal(limit);
  }

  /** Also for a limit of one connection or session, which keeps its own count. */
  refuse(limit: Limit, status: number = INSUFFICIENT_RESOURCES): SmbError {
    this.count(limit);
    return new SmbError(status, `the limit ${limit} is reached`);
  }

  #configured(limit: Limit & keyof ConfiguredLimits, status: number): Quota {
    return new Quota(
      () => this.settings.config.limits[limit],
      () => this.refuse(limit, status),
    );
  }

  #fixed(limit: Limit, most: number): Quota {
    return new Quota(
      () => most,
      () => this.refuse(limit),
    );
  }
}

/** Counts the requests of one connection that wait. */
export class WaitingRoom {
  #count = 0;

  constructor(
    private readonly quota: Quota,
    private readonly most = MAX_WAITING_ON_A_CONNECTION,
  ) {}

  /** Cancels the request if too many wait already. */
  admit(request: { cancel(reason: SmbError): void }): boolean {
    if (this.#count >= this.most || this.quota.isFull) {
      request.cancel(this.quota.refuse());
      return false;
    }
    this.#count++;
    this.quota.add();
    return true;
  }

  leave(): void {
    this.#count--;
    this.quota.give();
  }
}
