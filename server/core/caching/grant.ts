import type { Ofile } from "../ofile.ts";
import { disturbs } from "./breaks.ts";
import { Caching, type CachingRequest, Lease } from "./lease.ts";

/** Gives a new open as much of the caching that it asked for as the stream's other opens leave (MS-FSA 2.1.5.18). */
export function grantCaching(ofile: Ofile, request: CachingRequest): void {
  const { core, stream } = ofile;
  const existing = core.leases.get(request.lease);
  // A directory lease would have to be broken for every change that another pod makes, so none is granted.
  if (ofile.isDirectory || (existing && existing.stream !== stream)) return;
  const state = possibleState(ofile, request, existing);
  if (!request.lease && state === Caching.NONE) return;

  const lease = existing ?? new Lease(core, stream, request);
  const upgrades = state === request.state && (state & lease.state) === lease.state && !lease.breaking;
  if (!existing || upgrades) lease.raiseTo(state);
  holdLease(ofile, lease);
}

export function holdLease(ofile: Ofile, lease: Lease): void {
  ofile.lease = lease;
  lease.add(ofile);
  ofile.onClose(ofile.file.watchOutsideChanges(() => lease.revoke(Caching.ALL)));
}

function possibleState(ofile: Ofile, request: CachingRequest, own: Lease | undefined): number {
  const { stream } = ofile;
  if (!ofile.share.config.clientCaching) return Caching.NONE;
  let state = request.state & Caching.ALL;
  for (const other of stream.ofiles) {
    if (other === ofile || (own && other.lease === own)) continue;
    const cached = other.lease?.state ?? Caching.NONE;
    if (cached & Caching.WRITE) return Caching.NONE;
    if (cached || disturbs(other.access, !!request.lease)) state &= ~Caching.WRITE;
    // Oplocks and cached handles do not mix.
    if (cached && !other.lease?.identity) state &= ~Caching.HANDLE;
    if (cached & Caching.HANDLE && !request.lease) return Caching.NONE;
  }
  if ((state & Caching.READ) === 0) return Caching.NONE;
  if (state & Caching.WRITE) return state;
  // Reads from a cache would pass through other clients' locks.
  if (stream.locks.any || request.noLevelII) return Caching.NONE;
  return request.lease ? state : Caching.READ;
}
