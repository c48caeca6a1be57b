import { relativeIdOf } from "../../crds/relative-id.ts";
import { type Sid, WellKnown } from "./sid.ts";

export interface Token {
  readonly user: Sid;
  /** The group of what this user creates. */
  readonly primaryGroup: Sid;
  readonly groups: readonly Sid[];
  readonly admin: boolean;
}

/** Stored ACLs hold SIDs of this domain. It is the same for every server, so a volume can move between them. */
export const ACCOUNT_DOMAIN: Sid = "S-1-5-21-1802854-1936548-1835167";
export const GUEST: Sid = `${ACCOUNT_DOMAIN}-501`;
export const DOMAIN_USERS: Sid = `${ACCOUNT_DOMAIN}-513`;

export function userSid(name: string): Sid {
  return `${ACCOUNT_DOMAIN}-${relativeIdOf(name)}`;
}

export function tokenFor(
  { name, kind }: { name: string; kind: "user" | "guest" | "anonymous" },
  admin: boolean,
): Token {
  const groups: Sid[] = [WellKnown.EVERYONE, WellKnown.NETWORK];
  if (kind !== "user") {
    const user = kind === "guest" ? GUEST : WellKnown.ANONYMOUS;
    return { user, primaryGroup: WellKnown.GUESTS, groups: [...groups, WellKnown.GUESTS], admin: false };
  }
  groups.push(WellKnown.AUTHENTICATED_USERS, WellKnown.USERS, DOMAIN_USERS);
  if (admin) groups.push(WellKnown.ADMINISTRATORS);
  return { user: userSid(name), primaryGroup: DOMAIN_USERS, groups, admin };
}
