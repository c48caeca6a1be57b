import { groupIdOf, relativeIdOf } from "../../crds/relative-id.ts";
import { type Sid, WellKnown } from "./sid.ts";

export interface Token {
  readonly user: Sid;
  /** The group of what this user creates. */
  readonly primaryGroup: Sid;
  readonly groups: ReadonlySet<Sid>;
  readonly admin: boolean;
}

/** What a ticket says of its holder. */
export interface DomainIdentity {
  readonly sid: Sid;
  readonly primaryGroup: Sid;
  readonly groups: readonly Sid[];
  /** The names by which `domainAccess` can mean this user, in upper case if `caseless`. */
  readonly spellings: readonly string[];
  readonly caseless: boolean;
}

export interface DomainUser {
  readonly name: string;
  readonly kind: "user";
  readonly domain: DomainIdentity;
}

interface Holder {
  name: string;
  kind: "user" | "guest" | "anonymous";
  domain?: DomainIdentity;
}

/** Stored ACLs hold SIDs of this domain. It is the same for every server, so a volume can move between them. */
export const ACCOUNT_DOMAIN: Sid = "S-1-5-21-1802854-1936548-1835167";
export const GUEST: Sid = `${ACCOUNT_DOMAIN}-501`;
export const DOMAIN_USERS: Sid = `${ACCOUNT_DOMAIN}-513`;

export function userSid(name: string): Sid {
  return `${ACCOUNT_DOMAIN}-${relativeIdOf(name)}`;
}

export function groupSid(name: string): Sid {
  return `${ACCOUNT_DOMAIN}-${groupIdOf(name)}`;
}

export function userSidOf({ name, kind, domain }: Holder): Sid {
  if (kind === "user") return domain?.sid ?? userSid(name);
  return kind === "guest" ? GUEST : WellKnown.ANONYMOUS;
}

/** `localGroups` are the names in a local user's `groups`. */
export function tokenFor(holder: Holder, admin: boolean, localGroups: string[] = []): Token {
  const [user, { kind, domain }] = [userSidOf(holder), holder];
  const groups = new Set<Sid>([WellKnown.EVERYONE, WellKnown.NETWORK]);
  if (kind !== "user")
    return { user, primaryGroup: WellKnown.GUESTS, groups: groups.add(WellKnown.GUESTS), admin: false };
  groups.add(WellKnown.AUTHENTICATED_USERS).add(WellKnown.USERS);
  for (const sid of domain?.groups ?? [DOMAIN_USERS, ...localGroups.map(groupSid)]) groups.add(sid);
  if (admin) groups.add(WellKnown.ADMINISTRATORS);
  return { user, primaryGroup: domain?.primaryGroup ?? DOMAIN_USERS, groups, admin };
}
