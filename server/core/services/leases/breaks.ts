/** Which caching an open, a rename or a delete takes from other clients (MS-FSA 2.1.4.12). */
import { Access } from "../../../security/access-mask.ts";
import { Caching, type Lease } from "./lease.ts";

const ATTRIBUTE_ACCESS = Access.READ_ATTRIBUTES | Access.WRITE_ATTRIBUTES | Access.SYNCHRONIZE;

/** An open for attributes alone disturbs no cache. A lease also puts up with reading the ACL. */
export function disturbs(access: number, lease: boolean): boolean {
  return (access & ~(ATTRIBUTE_ACCESS | (lease ? Access.READ_CONTROL : 0))) !== 0;
}

/** Before an open that share modes allow. Gives what to wait for, if a client must first write its cache back. */
export function breakForOpen(
  leases: Lease[],
  own: Lease | undefined,
  access: number,
  overwrites: boolean,
): Promise<unknown> | undefined {
  const others = leases.filter((lease) => lease !== own && (overwrites || disturbs(access, !!lease.identity)));
  const writers = others.filter((lease) => lease.state & Caching.WRITE);
  for (const lease of others) lease.revoke(overwrites ? Caching.ALL : Caching.WRITE);
  return ending(writers);
}

/** Asks clients to close the handles that they only keep as a cache. Gives what to wait for, if there are any. */
export function breakHandles(
  leases: Iterable<Lease>,
  own: Lease | undefined,
  overwrites = false,
): Promise<unknown> | undefined {
  const others = [...leases].filter((lease) => lease !== own);
  const holders = others.filter((lease) => lease.state & Caching.HANDLE);
  for (const lease of holders) lease.revoke(overwrites && !lease.identity ? Caching.ALL : Caching.HANDLE);
  const closing = others.flatMap((lease) => lease.askToCloseFolder() ?? []);
  return closing.length === 0 ? ending(holders) : Promise.all([ending(holders), ...closing]);
}

function ending(leases: Lease[]): Promise<unknown> | undefined {
  return leases.length === 0 ? undefined : Promise.all(leases.map((lease) => lease.breaking ?? Promise.resolve()));
}
