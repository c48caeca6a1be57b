/** Lookups that reach into the server's domain. A guest gets none. */
import type { DomainAccount } from "../domain/known-names.ts";
import type { Sid } from "../security/sid.ts";
import { type Account, findByName, SidUse } from "./accounts.ts";
import type { Call } from "./interface.ts";

const USES = { user: SidUse.USER, group: SidUse.GROUP, localGroup: SidUse.ALIAS } as const;
type Found = (Account | undefined)[];

export function domainOf({ user, domain }: Call): Call["domain"] {
  return user.kind === "user" ? domain : undefined;
}

function toAccount(found: DomainAccount | undefined): Account | undefined {
  if (!found) return undefined;
  const { name, sid, kind, domain } = found;
  return { name, sid, use: USES[kind], domain: { name: domain, sid: sid.replace(/-\d+$/, "") as Sid } };
}

function itself({ facts }: NonNullable<Call["domain"]>): Account | undefined {
  const domain = facts && { name: facts.name, sid: facts.sid };
  return domain && { ...domain, use: SidUse.DOMAIN, domain };
}

export async function findSids(
  domain: NonNullable<Call["domain"]>,
  local: Found,
  sids: (Sid | undefined)[],
): Promise<Found> {
  const found = await domain.accountsBySid(sids.map((sid) => sid ?? "S-1-0-0"));
  const own = itself(domain);
  return sids.map((sid, index) => local[index] ?? (sid === own?.sid ? own : toAccount(found[index])));
}

/**
 * A name that is written with the domain is never a local account's. A bare name is a local one's first, apart from
 * "Domain Users", which in a domain means the domain's.
 */
export async function findNames(
  domain: NonNullable<Call["domain"]>,
  accounts: Account[],
  names: string[],
): Promise<Found> {
  const local = names.map((name) => {
    const [, prefix] = /^([^\\]*)\\/.exec(name) ?? [];
    const account = findByName(accounts, name);
    if (prefix === undefined) return name.toUpperCase() === "DOMAIN USERS" ? undefined : account;
    return account?.domain.name === prefix.toUpperCase() && !domain.isCalled(prefix) ? account : undefined;
  });
  const asked = names.filter((_, index) => !local[index]);
  const found = await domain.accountsByName(asked);
  const byName = new Map(asked.map((name, index) => [name, toAccount(found[index])]));
  return names.map(
    (name, index) => local[index] ?? (domain.isCalled(name.replace(/\\$/, "")) ? itself(domain) : byName.get(name)),
  );
}
