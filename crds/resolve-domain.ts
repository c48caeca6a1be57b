import type { DomainConfig, DomainRule } from "./config.ts";
import { readBytes, type SecretLookup } from "./credentials.ts";
import { COMPUTER_NAME, type DomainSpec } from "./domain.ts";
import { decodeKeytab, encodeKeytab } from "./keytab.ts";
import type { Problem } from "./problem.ts";
import type { SmbShare } from "./smb-share.ts";

export interface DomainResolution {
  config: DomainConfig;
  /** Its field is one of the server's spec. */
  problem?: Problem;
}

/** `joined` is the keytab of the account that `domain.join` made. With no keys, the server's local users still log in. */
export function resolveDomain(spec: DomainSpec, secret: SecretLookup, joined: Buffer | undefined): DomainResolution {
  const { realm, kind, controllers, keytabSecretRef: ref } = spec;
  if (!ref) {
    const keytab = joined?.toString("base64");
    return { config: { realm: realm.toUpperCase(), kind: "ActiveDirectory", controllers, keytab } };
  }
  const field = ["domain", "keytabSecretRef"];
  const config = { realm, kind, controllers };
  const bytes = readBytes(secret, ref, field);
  if ("reason" in bytes) return { config, problem: bytes };
  const invalid = (why: string): DomainResolution => ({
    config,
    problem: { reason: "KeytabInvalid", message: `key "${ref.key}" of Secret "${ref.name}" ${why}`, field },
  });
  const entries = decodeKeytab(bytes);
  if (!entries) return invalid("is not a keytab: store the file as it is, with kubectl create secret --from-file");
  // A key of another realm would let that realm's controllers speak for this one.
  const spelled = [realm, realm.toUpperCase()].find((it) => entries.some((entry) => entry.realm === it));
  if (!spelled) {
    const realms = [...new Set(entries.map((entry) => entry.realm))].join(" and ");
    return invalid(`has no key of ${realm}${realms && `, only of ${realms}`}: correct domain.realm, or the keytab`);
  }
  const keytab = encodeKeytab(entries.filter((entry) => entry.realm === spelled)).toString("base64");
  return { config: { ...config, realm: spelled, keytab } };
}

/** A server's name serves as its computer's, and may be longer than that can be. */
export function nameProblem({ join }: DomainSpec, serverName: string): Problem | undefined {
  if (!join || COMPUTER_NAME.test(join.computerName ?? serverName)) return undefined;
  const message = `"${serverName}" is too long for a computer's name, which has at most 15 characters: set domain.join.computerName`;
  return { reason: "NameTooLong", message, field: ["domain", "join"] };
}

export function domainSecretNamesOf(spec: DomainSpec | undefined): string[] {
  return [spec?.keytabSecretRef?.name ?? spec?.join?.credentialsSecretRef.name ?? []].flat();
}

export function domainRulesOf({ spec }: SmbShare): DomainRule[] | undefined {
  return spec.domainAccess?.map(({ user, group = "", access }) =>
    user === undefined ? { kind: "group", name: group, access } : { kind: "user", name: user, access },
  );
}

export const NO_DOMAIN: Problem = {
  reason: "NoDomain",
  message: "domainAccess needs a server that has a domain: set domain in the server's spec",
  field: ["spec", "domainAccess"],
};
