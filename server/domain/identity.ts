/** From a ticket's holder to a user. A domain user's name has a backslash, which no local user's can have. */
import { createHash } from "node:crypto";
import type { Sid } from "../security/sid.ts";
import { ACCOUNT_DOMAIN, type DomainUser } from "../security/token.ts";
import type { LogonInfo } from "./pac.ts";

const ACCOUNT_SID = /^S-1-5-21(-\d+){4}$/;
/** How the user logged in, and whether from another organisation (MS-DTYP 2.4.2.4). */
const ASSERTED_SID = /^S-1-(18-\d+|5-15|5-1000)$/;

/** No controller speaks for this server's own accounts, or for its built-in groups. */
const isDomainAccount = (sid: Sid): boolean => ACCOUNT_SID.test(sid) && !sid.startsWith(`${ACCOUNT_DOMAIN}-`);

/** Undefined if it claims to be an account that no domain has. */
export function directoryUser(info: LogonInfo, principal: string, realm: string): DomainUser | undefined {
  const { accountName, domainName, sid, primaryGroup } = info;
  if (!isDomainAccount(sid) || !isDomainAccount(primaryGroup)) return undefined;
  const name = `${domainName}\\${accountName}`;
  const groups = info.groups.filter((group) => isDomainAccount(group) || ASSERTED_SID.test(group));
  // Another domain's users are known by SID alone: what it calls itself is its own word.
  const spellings = principal.toUpperCase().endsWith(`@${realm.toUpperCase()}`)
    ? [accountName, name, `${realm}\\${accountName}`, `${accountName}@${realm}`].map((it) => it.toUpperCase())
    : [];
  return { name, kind: "user", domain: { sid, primaryGroup, groups, spellings, caseless: true } };
}

/** A plain realm has no groups, and there `Alice` is not `alice`. */
export function realmUser(principal: string, realm: string): DomainUser {
  const at = principal.lastIndexOf("@");
  const [account, home] = [principal.slice(0, at), principal.slice(at + 1)];
  const [name, sid] = [`${home}\\${account}`, principalSid(principal)];
  const spellings = home === realm ? [principal, name, account] : [principal, name];
  return { name, kind: "user", domain: { sid, primaryGroup: sid, groups: [], spellings, caseless: false } };
}

/** Part of the stored format: a change here takes the permissions of a plain realm's users away. */
export function principalSid(principal: string): Sid {
  const hash = createHash("sha256").update(principal).digest();
  return `S-1-5-21-${[0, 4, 8, 12].map((offset) => hash.readUInt32LE(offset)).join("-")}`;
}
