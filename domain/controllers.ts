/** Finds a domain controller that answers (MS-ADTS 6.3.6). */
import { Resolver } from "node:dns/promises";
import { isIPv6 } from "node:net";
import { Client } from "ldapts";
import { causeOf, DomainFault } from "./fault.ts";

export interface Realm {
  realm: string;
  /** Names or addresses to use instead of those in DNS. */
  controllers?: string[];
}

export interface Controller {
  /** What to dial, with brackets round an IPv6 address. */
  address: string;
  /** Its own name, as it gives it. Only a Kerberos login proves it. */
  hostName: string;
}

export const TIMEOUT_MS = 5000;
/** A site's own controllers are not told from the others, so several are asked at once, and the fastest is used. */
const ASKED_AT_ONCE = 8;
const MAX_SKEW_SECONDS = 300;

const recordName = (realm: string): string => `_ldap._tcp.dc._msdcs.${realm.toLowerCase()}`;

/** The controllers that DNS names. Only Active Directory has this record. */
export async function controllersInDns(realm: string): Promise<string[]> {
  try {
    const records = await new Resolver({ timeout: 1000, tries: 2 }).resolveSrv(recordName(realm));
    return records.toSorted((a, b) => a.priority - b.priority || b.weight - a.weight).map(({ name }) => name);
  } catch (error) {
    const cure = `have DNS forward ${realm.toLowerCase()} to the domain's own servers, or set domain.controllers`;
    const cause = (error as NodeJS.ErrnoException).code;
    throw new DomainFault("DnsLookupFailed", `DNS has no SRV record ${recordName(realm)} (${cause}): ${cure}`);
  }
}

export async function findController({ realm, controllers }: Realm): Promise<Controller> {
  const hosts = controllers ?? (await controllersInDns(realm));
  const failures: unknown[] = [];
  for (let first = 0; first < hosts.length; first += ASKED_AT_ONCE) {
    try {
      return await Promise.any(hosts.slice(first, first + ASKED_AT_ONCE).map((host) => greet(host, realm)));
    } catch (error) {
      failures.push(...((error as AggregateError).errors as unknown[]));
    }
  }
  const cause = `no controller of ${realm} answers (${hosts[0]}: ${causeOf(failures[0])})`;
  throw (
    failures.find((failure) => failure instanceof DomainFault) ??
    new DomainFault("ControllerUnreachable", `${cause}: let this pod reach one on TCP ports 88 and 389`)
  );
}

export function baseOf(realm: string): string {
  return `DC=${realm.toLowerCase().replaceAll(".", ",DC=")}`;
}

async function greet(host: string, realm: string): Promise<Controller> {
  const address = isIPv6(host) ? `[${host}]` : host;
  const client = new Client({ url: `ldap://${address}`, connectTimeout: TIMEOUT_MS, timeout: TIMEOUT_MS });
  try {
    const attributes = ["dnsHostName", "defaultNamingContext", "currentTime"];
    const [root] = (await client.search("", { scope: "base", attributes })).searchEntries;
    const [hostName = "", base = "", time = ""] = attributes.map((name) => String(root?.[name] ?? ""));
    if (base.toLowerCase() !== baseOf(realm).toLowerCase() || !/^[-.\w]+$/.test(hostName))
      throw new Error(`it serves "${base}"`);
    const theirs = Date.parse(time.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d).*/, "$1-$2-$3T$4:$5:$6Z"));
    const skew = Math.round(Math.abs(theirs - Date.now()) / 1000);
    if (skew > MAX_SKEW_SECONDS) {
      const cause = `the clocks of this node and of ${hostName} differ by ${skew} s, and Kerberos allows ${MAX_SKEW_SECONDS}`;
      throw new DomainFault("ClockSkew", `${cause}: set both from the same time source`);
    }
    return { address, hostName: hostName.toLowerCase() };
  } finally {
    await client.unbind().catch(() => {});
  }
}
