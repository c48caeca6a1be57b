import { statusName } from "../wire/status.ts";
import { type Amount, Catalogue, type Latency } from "./catalogue.ts";
import { ShareMetrics, shareFamilies } from "./share-metrics.ts";

export type { ShareMetrics };

/** Series that exist from the start, since a rate misses the step that creates one. */
export const DIALECTS = ["2.0.2", "2.1", "3.0", "3.0.2", "3.1.1"];
const AUTH_FAILURES = [
  "unknown_user",
  "wrong_password",
  "guest_disabled",
  "ntlmv1_disabled",
  "ntlm_disabled",
  "bad_mic",
  "bad_signature",
  "signing_required",
  "unsupported_mechanism",
] as const;
const TICKET_FAILURES = [
  "kerberos_unavailable",
  "clock_skew",
  "ticket_expired",
  "ticket_replayed",
  "stale_keytab",
  "wrong_service",
  "bad_ticket",
  "no_groups",
] as const;
const DOMAIN_AUTH_FAILURES = [...TICKET_FAILURES, "by_address", "no_ticket"] as const;
const LIMITS = [
  "maxConnections",
  "maxSessions",
  "maxOpenFiles",
  "maxOdirs",
  "maxLocks",
  "bufferedBytes",
  "channels",
  "compoundSize",
  "directoryLeases",
  "logins",
  "loginTime",
  "messageSize",
  "pipes",
  "smb1",
  "trees",
  "waitingRequests",
  "watchedFolders",
  "watches",
] as const;

export type TicketFailure = (typeof TICKET_FAILURES)[number];
export type Limit = (typeof LIMITS)[number];

/** What is counted as it happens. What can be read from the core is in `admin/gauges.ts`. */
export class Metrics {
  /** How many requests, of any kind. */
  answered = 0;
  readonly catalogue = new Catalogue();
  readonly #shareFamilies = shareFamilies(this.catalogue);
  readonly #commands = new Map<string, { duration: Latency; answers: Map<number, Amount> }>();
  readonly #shares = new Map<string, ShareMetrics>();
  readonly #requests = this.catalogue.counter("kubesmb_requests_total", "Requests answered.", "command", "status");
  readonly #durations = this.catalogue.latency("kubesmb_request_duration_seconds", "Time of one request.", "command");
  readonly #connections = this.catalogue.gauge("kubesmb_connections", "Connections that have a dialect.", "dialect");
  readonly #authFailures = this.catalogue.counter("kubesmb_auth_failures_total", "Logins that failed.", "reason");
  readonly #refusals = this.catalogue.counter("kubesmb_refusals_total", "Work refused at a limit.", "limit");
  readonly #bugs = this.catalogue.counter("kubesmb_internal_errors_total", "Faults of the server itself.");

  readonly connections = {
    inc: (dialect: string): void => {
      this.#connections.of(dialect).value++;
    },
    dec: (dialect: string): void => {
      this.#connections.of(dialect).value--;
    },
  };

  constructor() {
    for (const dialect of DIALECTS) this.#connections.of(dialect);
    for (const reason of AUTH_FAILURES) this.#authFailures.of(reason);
    for (const limit of LIMITS) this.#refusals.of(limit);
  }

  share(name: string): ShareMetrics {
    const metrics = this.#shares.get(name) ?? new ShareMetrics(this.#shareFamilies, name);
    this.#shares.set(name, metrics);
    return metrics;
  }

  dropShare(name: string): void {
    this.#shares.get(name)?.drop();
    this.#shares.delete(name);
  }

  request(command: string, status: number, seconds: number): void {
    let series = this.#commands.get(command);
    if (!series) this.#commands.set(command, (series = { duration: this.#durations.of(command), answers: new Map() }));
    let answers = series.answers.get(status);
    if (!answers) series.answers.set(status, (answers = this.#requests.of(command, statusName(status))));
    answers.value++;
    this.answered++;
    series.duration.observe(seconds);
  }

  /** Makes the series that only a server with a domain can have. */
  expectDomain(): void {
    for (const reason of DOMAIN_AUTH_FAILURES) this.#authFailures.of(reason);
  }

  authFailure(reason: (typeof AUTH_FAILURES | typeof DOMAIN_AUTH_FAILURES)[number]): void {
    this.#authFailures.of(reason).value++;
  }

  refusal(limit: Limit): void {
    this.#refusals.of(limit).value++;
  }

  bug(): void {
    this.#bugs.of().value++;
  }
}
