/** Decides whether a Kerberos ticket logs in, and as whom. No controller is asked. */
import {
  type AcceptedTicket,
  acceptTicket,
  KerberosCode,
  KerberosError,
  type SecurityContext,
} from "../native/kerberos.ts";
import type { DomainUser } from "../security/token.ts";
import { SmbError } from "../wire/status.ts";
import type { TicketFailure } from "../telemetry/metrics.ts";
import { directoryUser, realmUser } from "./identity.ts";
import { decodeLogonInfo } from "./pac.ts";

export interface Refusal {
  failure: TicketFailure;
  detail: string;
  principal?: string;
}

export type Verdict = { user: DomainUser; context: SecurityContext; reply: Buffer; endsAt: number } | Refusal;

export interface Trust {
  realm: string;
  keytab: Buffer;
  /** Asked only about a ticket that has no groups. */
  needsGroups(ticket: Pick<AcceptedTicket, "hasPac">): Promise<boolean>;
}

const FAILURES = new Map<number, TicketFailure>([
  [KerberosCode.NO_LIBRARY, "kerberos_unavailable"],
  [KerberosCode.SKEW, "clock_skew"],
  [KerberosCode.TKT_NYV, "clock_skew"],
  [KerberosCode.TKT_EXPIRED, "ticket_expired"],
  [KerberosCode.REPEAT, "ticket_replayed"],
  [KerberosCode.BADKEYVER, "stale_keytab"],
  [KerberosCode.NOKEY, "wrong_service"],
  [KerberosCode.NOT_US, "wrong_service"],
]);

export async function judgeTicket(token: Buffer, trust: Trust): Promise<Verdict> {
  let ticket: AcceptedTicket;
  try {
    ticket = await acceptTicket(trust.keytab, token);
  } catch (error) {
    if (!(error instanceof KerberosError)) throw error;
    // Its record of used tickets is a file, whose failures have no code of their own.
    const otherwise = /rcache|replay cache/i.test(error.message) ? "kerberos_unavailable" : "bad_ticket";
    return { failure: FAILURES.get(error.code) ?? otherwise, detail: error.message };
  }
  const { principal, logonInfo, context, reply, endsAt } = ticket;
  const refuse = (failure: TicketFailure, detail: string): Verdict => ({ failure, detail, principal });
  // The library lets a ticket pass for as long after its end as clocks may differ.
  if (endsAt <= Date.now()) return refuse("ticket_expired", `it ended at ${new Date(endsAt).toISOString()}`);
  if (principal.startsWith("WELLKNOWN/ANONYMOUS@")) return refuse("bad_ticket", "it is anonymous");
  if (!logonInfo && (await trust.needsGroups(ticket))) return refuse("no_groups", "it has no PAC that lists them");
  try {
    const user = logonInfo
      ? directoryUser(decodeLogonInfo(logonInfo), principal, trust.realm)
      : realmUser(principal, trust.realm);
    return user ? { user, context, reply, endsAt } : refuse("bad_ticket", "its SID is not that of a domain's account");
  } catch (error) {
    if (!(error instanceof SmbError)) throw error;
    return refuse("bad_ticket", error.message);
  }
}
