/** The names that go with SIDs. */
import { type Sid, WellKnown } from "../security/sid.ts";
import { ACCOUNT_DOMAIN, DOMAIN_USERS, groupSid, GUEST, userSid } from "../security/token.ts";
import type { Call } from "./interface.ts";
import { serverName } from "./server-info.ts";

/** SID_NAME_USE (MS-LSAT 2.2.13). */
export const SidUse = { USER: 1, GROUP: 2, DOMAIN: 3, ALIAS: 4, WELL_KNOWN_GROUP: 5, UNKNOWN: 8 } as const;

export interface Domain {
  name: string;
  sid: Sid;
}

export interface Account {
  name: string;
  sid: Sid;
  use: number;
  domain: Domain;
}

function members(domain: Domain, use: number, sids: Record<string, Sid>): Account[] {
  return Object.entries(sids).map(([name, sid]) => ({ name, sid, use, domain }));
}

const wellKnown = [
  ...members({ name: "", sid: "S-1-1" }, SidUse.WELL_KNOWN_GROUP, { Everyone: WellKnown.EVERYONE }),
  ...members({ name: "", sid: "S-1-3" }, SidUse.WELL_KNOWN_GROUP, {
    "CREATOR OWNER": WellKnown.CREATOR_OWNER,
    "CREATOR GROUP": WellKnown.CREATOR_GROUP,
    "OWNER RIGHTS": WellKnown.OWNER_RIGHTS,
  }),
  ...members({ name: "NT AUTHORITY", sid: "S-1-5" }, SidUse.WELL_KNOWN_GROUP, {
    NETWORK: WellKnown.NETWORK,
    "ANONYMOUS LOGON": WellKnown.ANONYMOUS,
    "Authenticated Users": WellKnown.AUTHENTICATED_USERS,
    SYSTEM: WellKnown.SYSTEM,
  }),
  ...members({ name: "BUILTIN", sid: "S-1-5-32" }, SidUse.ALIAS, {
    Administrators: WellKnown.ADMINISTRATORS,
    Users: WellKnown.USERS,
    Guests: WellKnown.GUESTS,
  }),
];

/** A guest is not told who the users are: that would be half of each login. */
export function accountsKnownTo({ config, user }: Call): Account[] {
  const domain = { name: serverName(config), sid: ACCOUNT_DOMAIN };
  const users = user.kind === "user" ? config.users : [];
  const groups = new Set(
    user.kind === "user" ? config.shares.flatMap((it) => it.users.flatMap(({ groups = [] }) => groups)) : [],
  );
  return [
    ...users.map(({ name }) => ({ name, sid: userSid(name), use: SidUse.USER, domain })),
    ...members(domain, SidUse.USER, { Guest: GUEST }),
    ...members(domain, SidUse.GROUP, { "Domain Users": DOMAIN_USERS }),
    ...wellKnown,
    ...[...groups].map((name) => ({ name, sid: groupSid(name), use: SidUse.ALIAS, domain })),
    { ...domain, use: SidUse.DOMAIN, domain },
  ];
}

/** Any domain may come before a name, as at login; it only settles which of two like names is meant. */
export function findByName(accounts: Account[], qualifiedName: string): Account | undefined {
  const [name, domain] = qualifiedName.toUpperCase().split("\\").toReversed();
  const matches = accounts.filter((account) => account.name.toUpperCase() === name);
  return matches.find((account) => account.domain.name === domain) ?? matches[0];
}
