/** What a server's domain adds to its status, and to that of its shares. */
import { ruleKey } from "../../crds/index.ts";
import type { DomainState } from "../reconcile/domain.ts";
import { type Fault, gravest } from "./fault.ts";
import { type Finding, finding } from "./writer.ts";

/** Why domain users cannot use this SmbShare as it is written. With no `share`, why they cannot log in. */
export function domainFault(domain: DomainState | undefined, share?: string): Fault | undefined {
  const rules = share === undefined ? [] : (domain?.rules.get(share) ?? []);
  if (!domain || (share !== undefined && rules.length === 0)) return undefined;
  const { realm, keytabFault, join, report, settled } = domain;
  if (keytabFault ?? join?.fault) return keytabFault ?? join?.fault;
  if (!report) return undefined;
  if (!settled) return { reason: "ConfigPending", message: "the server is looking up the names in domainAccess" };
  if (report.problem?.fatal) return report.problem;
  const unknown = rules.flatMap((rule) => report.unknown[ruleKey(realm, rule)] ?? []);
  return unknown.length > 0
    ? { reason: report.problem?.reason ?? "UnknownAccount", message: unknown.join("; ") }
    : undefined;
}

export function domainFindings({ realm, keytabFault, join, report }: DomainState): Finding[] {
  const findings: Finding[] = [];
  if (join)
    findings.push(
      finding("Joined", join.fault, { reason: "Joined", message: `${join.hostName} is a member of ${realm}` }),
    );
  if (join?.dns) {
    const message = `${join.hostName} leads to ${join.dns.targets.join(" and ")}`;
    findings.push(finding("DnsRegistered", join.dns.fault, { reason: "Registered", message }));
  }
  const fault = gravest([keytabFault, join?.fault, report?.problem, join?.changeFault]);
  if (fault || report?.pending === false)
    findings.push(finding("DomainHealthy", fault, { reason: "Healthy", message: `users of ${realm} can log in` }));
  return findings;
}

/** Once it leads to the Service, the name that tickets are issued for. */
export function domainHostOf(domain: DomainState | undefined): string | undefined {
  const { dns, hostName } = domain?.join ?? {};
  return dns && !dns.fault ? hostName : undefined;
}
