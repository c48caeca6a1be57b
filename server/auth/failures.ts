/**
 * Slows down guessing. Failures are counted by address, never by user, and nothing is ever locked: past a few
 * failures, the logins from that address take turns, right or wrong, so that a guesser learns nothing by not waiting.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { Settings } from "../core/model/settings.ts";
import type { Membership } from "../core/services/membership.ts";
import type { Refusal } from "../domain/tickets.ts";
import type { Metrics } from "../telemetry/metrics.ts";
import { SmbError, Status } from "../wire/status.ts";

/** What a login uses of the server. */
export interface LoginParts {
  readonly settings: Settings;
  readonly membership: Membership;
  readonly log: Logger;
  readonly metrics: Metrics;
}

const ADVICE = {
  unknown_user: "there is no such user",
  wrong_password: "the password is wrong",
  guest_disabled: "no share allows guests",
  ntlmv1_disabled: "the client uses NTLMv1, which protocol.ntlmv1 turns on",
  bad_mic: "the login messages were changed on their way",
  unsupported_mechanism: "the client offers no way to log in that this server has",
  ntlm_disabled: "the client uses NTLM, and protocol.ntlm is false",
  by_address: "a domain user came by address, and so without a ticket: connect by the server's host name",
  no_ticket:
    "a domain user came without a ticket: the server's account lacks that service name, or the client reaches no controller",
  kerberos_unavailable: "this server cannot check tickets",
  clock_skew: "the client's clock and this node's differ by more than five minutes",
  ticket_expired: "the ticket has ended",
  ticket_replayed: "the ticket's proof was used before",
  stale_keytab:
    "the ticket is under a key that the keytab lacks: renew the keytab, or if the ticket is the older, the ticket",
  wrong_service: "the ticket is for a service or a key that the keytab lacks",
  bad_ticket: "the ticket was changed, or the keytab has a wrong key",
  no_groups: "the ticket lists no groups, which Active Directory's must",
} as const;

const FREE_FAILURES = 5;
const TURN_MS = 100;
/** Many clients can share a node's address, so even under attack a login waits no longer than this. */
const MAX_WAIT_MS = 10_000;
const MAX_PENALTY_MS = 2_000;
const FORGET_AFTER_MS = 60_000;
const MAX_ADDRESSES = 4096;
const MAX_LOGGED_NAME = 128;

interface History {
  failures: number;
  lastFailure: number;
  nextTurn: number;
}

const histories = new WeakMap<LoginParts, Map<string, History>>();

/** Call it before a password is checked. */
export async function takeTurn(parts: LoginParts, address: string): Promise<void> {
  const history = recentHistory(parts, address);
  if (!history || history.failures < FREE_FAILURES) return;
  const now = performance.now();
  const wait = Math.min(Math.max(history.nextTurn - now, 0), MAX_WAIT_MS);
  history.nextTurn = now + wait + TURN_MS;
  await sleep(wait, undefined, { ref: false });
}

/** Counts and logs a failure, and rejects with the one status that every failure gets. */
export async function refuseLogin(
  parts: LoginParts,
  address: string,
  reason: keyof typeof ADVICE,
  user?: string,
  service?: string,
): Promise<never> {
  parts.metrics.authFailure(reason);
  parts.log.warn(
    { client: address, user: user?.slice(0, MAX_LOGGED_NAME), service: service?.slice(0, MAX_LOGGED_NAME) },
    `login refused: ${ADVICE[reason]}`,
  );
  // Many clients try without a name first, which guesses nothing.
  const excess = user === undefined ? 0 : recordFailure(parts, address) - FREE_FAILURES;
  if (excess > 0) await sleep(Math.min(excess * TURN_MS, MAX_PENALTY_MS), undefined, { ref: false });
  throw new SmbError(Status.LOGON_FAILURE);
}

/** A ticket guesses nothing, so it costs its address no turn. */
export function refuseTicket(
  { metrics, log }: LoginParts,
  address: string,
  { failure, detail, principal }: Refusal,
): never {
  metrics.authFailure(failure);
  log.warn({ client: address, user: principal, detail }, `login refused: ${ADVICE[failure]}`);
  throw new SmbError(Status.LOGON_FAILURE);
}

function recentHistory(parts: LoginParts, address: string): History | undefined {
  const history = histories.get(parts)?.get(address);
  return history && performance.now() - history.lastFailure < FORGET_AFTER_MS ? history : undefined;
}

function recordFailure(parts: LoginParts, address: string): number {
  const history = recentHistory(parts, address) ?? { failures: 0, lastFailure: 0, nextTurn: 0 };
  history.lastFailure = performance.now();
  const byAddress = histories.get(parts) ?? new Map<string, History>();
  histories.set(parts, byAddress);
  byAddress.delete(address);
  byAddress.set(address, history);
  const [oldest] = byAddress.keys();
  if (oldest !== undefined && byAddress.size > MAX_ADDRESSES) byAddress.delete(oldest);
  return ++history.failures;
}
