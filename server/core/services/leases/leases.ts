/** The leases and oplocks of all clients: who gets one (MS-FSA 2.1.5.18), and what work takes it away (2.1.4.12). */
import { MultiMap } from "../../../collections/multi-map.ts";
import type { Stream } from "../../model/node.ts";
import type { Ofile } from "../../model/ofile.ts";
import { breakHandles, disturbs } from "./breaks.ts";
import { Caching, type CachingRequest, Lease, type LeaseEvents } from "./lease.ts";

type Key = { clientGuid: string; key: string };

export class Leases {
  readonly #byKey = new Map<string, Lease>();
  readonly #byStream = new MultiMap<Stream, Lease>();
  readonly #byOfile = new Map<Ofile, { lease: Lease; stopWatching: (() => void) | undefined }>();
  /** These outlast the lease, as a close can still delete the file. */
  readonly #parentKeys = new WeakMap<Ofile, string>();

  constructor(private readonly events: LeaseEvents) {}

  find(identity: Key | undefined): Lease | undefined {
    return identity && this.#byKey.get(keyOf(identity));
  }

  of(ofile: Ofile): Lease | undefined {
    return this.#byOfile.get(ofile)?.lease;
  }

  parentKeyOf(ofile: Ofile): string | undefined {
    return this.#parentKeys.get(ofile);
  }

  on(stream: Stream): Lease[] {
    return this.#byStream.of(stream);
  }

  /** Gives a new open as much of the caching that it asked for as the stream's other opens, and its locks, leave. */
  grant(ofile: Ofile, request: CachingRequest, hasLocks: boolean): void {
    const existing = this.find(request.lease);
    if (request.parentKey) this.#parentKeys.set(ofile, request.parentKey);
    if (existing && existing.stream !== ofile.stream) return;
    const state = this.#possibleState(ofile, request, existing, hasLocks);
    // Some Linux clients cache a folder under any lease, even an empty one.
    if (state === Caching.NONE && (!request.lease || (ofile.isDirectory && !existing))) return;

    const lease = existing ?? new Lease(this.events, ofile.stream, request);
    const upgrades = state === request.state && (state & lease.state) === lease.state && !lease.breaking;
    if (!existing || upgrades) lease.raiseTo(state);
    this.#hold(ofile, lease);
  }

  /** For what an earlier process granted. */
  restore(ofile: Ofile, saved: CachingRequest): void {
    const lease = this.find(saved.lease) ?? new Lease(this.events, ofile.stream, saved);
    if (saved.parentKey) this.#parentKeys.set(ofile, saved.parentKey);
    // A lease can be raised between the saves of two of its handles.
    lease.state |= saved.state;
    lease.epoch = Math.max(lease.epoch, saved.lease?.epoch ?? 0);
    this.#hold(ofile, lease);
  }

  release(ofile: Ofile): void {
    const held = this.#byOfile.get(ofile);
    if (!held) return;
    const { lease, stopWatching } = held;
    this.#byOfile.delete(ofile);
    stopWatching?.();
    lease.remove(ofile);
    if (lease.ofiles.size > 0) return;
    this.#byStream.delete(lease.stream, lease);
    if (lease.identity) this.#byKey.delete(keyOf(lease.identity));
  }

  /** Before a write or a lock, which waits for nobody. A level II oplock falls to its own holder's writes too. */
  breakReaders(ofile: Ofile): void {
    const own = this.of(ofile);
    for (const lease of this.on(ofile.stream)) {
      if (lease !== own || (!lease.identity && lease.state === Caching.READ)) lease.revoke(Caching.ALL);
    }
  }

  /** Other clients' cached handles know the file by a name that is about to go. Gives what to wait for. */
  breakOtherHandles(ofile: Ofile): Promise<unknown> | undefined {
    return breakHandles(
      this.on(ofile.stream).filter((other) => other.identity),
      this.of(ofile),
    );
  }

  #hold(ofile: Ofile, lease: Lease): void {
    lease.ofiles.add(ofile);
    this.#byStream.add(lease.stream, lease);
    if (lease.identity) this.#byKey.set(keyOf(lease.identity), lease);
    // `DirectoryLeases` watches the folders.
    const stopWatching = ofile.isDirectory
      ? undefined
      : ofile.file.watchOutsideChanges(() => lease.revoke(Caching.ALL));
    this.#byOfile.set(ofile, { lease, stopWatching });
  }

  #possibleState(ofile: Ofile, request: CachingRequest, own: Lease | undefined, hasLocks: boolean): number {
    if (!ofile.share.config.clientCaching) return Caching.NONE;
    let state = request.state & Caching.ALL;
    for (const other of ofile.stream.ofiles) {
      const theirs = this.of(other);
      if (other === ofile || (own && theirs === own)) continue;
      const cached = theirs?.state ?? Caching.NONE;
      if (cached & Caching.WRITE) return Caching.NONE;
      if (cached || disturbs(other.access, false)) state &= ~Caching.WRITE;
      // Oplocks and cached handles do not mix.
      if (cached && !theirs?.identity) state &= ~Caching.HANDLE;
      if (cached & Caching.HANDLE && !request.lease) return Caching.NONE;
    }
    if ((state & Caching.READ) === 0) return Caching.NONE;
    if (state & Caching.WRITE) return state;
    // Reads from a cache would pass through other clients' locks.
    if (hasLocks || request.noLevelII) return Caching.NONE;
    return request.lease ? state : Caching.READ;
  }
}

function keyOf({ clientGuid, key }: Key): string {
  return clientGuid + key;
}
