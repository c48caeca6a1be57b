import type { DomainIdentity } from "../../security/token.ts";

export interface User {
  /** As spelled in the config, or `DOMAIN\name`. */
  readonly name: string;
  readonly kind: "user" | "guest" | "anonymous";
  /** Of a user who logged in with Kerberos. */
  readonly domain?: DomainIdentity;
}

export function isSameUser(a: User, b: User): boolean {
  if (a.domain || b.domain) return a.domain?.sid === b.domain?.sid;
  return a.kind === b.kind && a.name.toUpperCase() === b.name.toUpperCase();
}
