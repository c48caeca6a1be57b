import type { Lease } from "./lease.ts";

/** The leases of all clients, by client and key. */
export class LeaseTable {
  readonly #leases = new Map<string, Lease>();

  get(identity: { clientGuid: string; key: string } | undefined): Lease | undefined {
    return identity && this.#leases.get(identity.clientGuid + identity.key);
  }

  add(lease: Lease): void {
    if (lease.identity) this.#leases.set(lease.identity.clientGuid + lease.identity.key, lease);
  }

  delete(lease: Lease): void {
    if (lease.identity) this.#leases.delete(lease.identity.clientGuid + lease.identity.key);
  }
}
