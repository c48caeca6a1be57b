/** What the entries of `domainAccess` stand for. */
import type { DomainRule } from "../../crds/config.ts";
import { ruleKey } from "../../crds/report.ts";
import { type Sid, WellKnown } from "../security/sid.ts";
import type { DomainAccount } from "./known-names.ts";

const EVERY_USER = new Map<string, Sid>([
  ["EVERYONE", WellKnown.EVERYONE],
  ["AUTHENTICATED USERS", WellKnown.AUTHENTICATED_USERS],
  ["NT AUTHORITY\\AUTHENTICATED USERS", WellKnown.AUTHENTICATED_USERS],
]);

/** The SID of an entry that needs no controller. */
export function fixedSidOf({ kind, name }: DomainRule): Sid | undefined {
  if (/^S-1(-\d+)+$/i.test(name)) return name.toUpperCase().replace(/-0+(?=\d)/g, "-") as Sid;
  return kind === "group" ? EVERY_USER.get(name.toUpperCase()) : undefined;
}

/** Whether only a ticket that lists groups can match it. */
export function namesDomainGroup(rule: DomainRule): boolean {
  return rule.kind === "group" && ![...EVERY_USER.values()].some((sid) => sid === fixedSidOf(rule));
}

export interface ResolvedRules {
  /** Both by `ruleKey`. */
  sids: Map<string, Sid>;
  unknown: Map<string, string>;
}

export async function resolveRules(
  realm: string,
  rules: DomainRule[],
  find: (name: string) => Promise<DomainAccount | undefined>,
): Promise<ResolvedRules> {
  const resolved: ResolvedRules = { sids: new Map(), unknown: new Map() };
  for (const [key, rule] of new Map(rules.map((it) => [ruleKey(realm, it), it]))) {
    if (fixedSidOf(rule)) continue;
    const { kind, name } = rule;
    const account = await find(name);
    if (!account) {
      const what = kind === "user" ? "user" : "security group";
      resolved.unknown.set(
        key,
        `${realm} has no ${what} "${name}": correct the name, or give the SID of another domain's`,
      );
    } else if ((account.kind === "user") !== (kind === "user")) {
      const other = kind === "user" ? "group" : "user";
      resolved.unknown.set(key, `"${name}" is a ${other} in ${realm}: write it as "${other}:"`);
    } else resolved.sids.set(key, account.sid);
  }
  return resolved;
}
