/** What a share's config grants a user, before any ACL. */
import type { DomainRule, ShareConfig, UserAccess } from "../../../crds/config.ts";
import { type Sid, WellKnown } from "../../security/sid.ts";
import type { DomainIdentity } from "../../security/token.ts";
import type { User } from "./user.ts";

const HIGHEST_FIRST: UserAccess[] = ["Admin", "ReadWrite", "ReadOnly"];

export function accessOf(config: ShareConfig, user: User): { access: UserAccess; groups?: string[] } | undefined {
  const { domain, kind } = user;
  const name = user.name.toUpperCase();
  const rules = domain ? (config.domainAccess ?? []).filter((rule) => matches(rule, domain)) : [];
  const highest = HIGHEST_FIRST.find((access) => rules.some((rule) => rule.access === access));
  const listed = kind === "user" && !domain ? config.users.find((it) => it.name.toUpperCase() === name) : undefined;
  const access = highest ?? (config.guest === "None" ? undefined : config.guest);
  return listed ?? (access && { access });
}

/** Until a controller has said whose it is, a user's name matches as the ticket spells it. */
function matches({ kind, name, sid }: DomainRule, user: DomainIdentity): boolean {
  if (kind === "group" && (sid === WellKnown.EVERYONE || sid === WellKnown.AUTHENTICATED_USERS)) return true;
  if (sid === user.sid || user.groups.includes(sid as Sid)) return true;
  // Two accounts of a directory can be spelled alike here. A plain realm's users have only their names.
  if (sid && user.caseless) return false;
  return kind === "user" && user.spellings.includes(user.caseless ? name.toUpperCase() : name);
}
