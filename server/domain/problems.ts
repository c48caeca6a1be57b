/** What is wrong with a server's part in its domain, in words that name the cure. */
import type { DomainReport } from "../../crds/report.ts";
import { causeOf, DomainFault } from "../../domain/fault.ts";
import { loadKerberos } from "../native/kerberos.ts";

export type Problem = NonNullable<DomainReport["problem"]>;

/** Why no ticket can even be tried. */
export async function obstacleTo(keytab: Buffer): Promise<Problem | undefined> {
  try {
    await loadKerberos();
  } catch (error) {
    return { reason: "KerberosMissing", message: causeOf(error), fatal: true };
  }
  return keytab.length > 0 ? undefined : { reason: "NoKeys", message: "the server has no keytab yet", fatal: true };
}

export function lookupProblem(error: unknown): Problem {
  const cause = causeOf(error);
  if (!(error instanceof DomainFault)) return { reason: "LookupFailed", message: cause, fatal: false };
  if (error.reason !== "CredentialRefused")
    return { reason: error.reason, message: cause, fatal: error.reason === "ClockSkew" };
  if (/not found in Kerberos database/.test(cause)) {
    const cure = "give the keytab the keys of the account itself, NAME$, or write SIDs in domainAccess";
    return { reason: "AccountNotFound", message: `${cause}, so names cannot be looked up: ${cure}`, fatal: false };
  }
  const message = `${cause}: the keytab is stale or the account is disabled; export its current keys, and keep the old ones beside them`;
  return { reason: "KeytabStale", message, fatal: true };
}

/** Controllers issue tickets for `cifs/` through `HOST/` names too. */
export function serviceNameProblem(account: string, serviceNames: string[]): Problem | undefined {
  if (serviceNames.some((name) => /^(cifs|host)\//i.test(name))) return undefined;
  const cure = `add one, as in "setspn -S cifs/files.example.com ${account}"`;
  return {
    reason: "ServiceNameMissing",
    message: `${account} has no service name for cifs, so no client gets a ticket: ${cure}`,
    fatal: true,
  };
}
