/**
 * A client's right to cache one stream: a lease, shared by the opens that carry its key, or the oplock of one open.
 *
 * - held: `state` says what the client may cache.
 * - breaking: the client was told to cache less, and may use `state` until it acknowledges, closes or times out.
 */
import { SmbError, Status } from "../../wire/status.ts";
import type { Core } from "../core.ts";
import type { Stream } from "../node.ts";
import type { Ofile } from "../ofile.ts";
import { Latch } from "../latch.ts";

/** MS-SMB2 2.2.13.2.8. */
export const Caching = { NONE: 0, READ: 1, HANDLE: 2, WRITE: 4, ALL: 7 } as const;

/** Each oplock level, as the caching that it allows. */
export const Oplock = {
  NONE: Caching.NONE,
  LEVEL_II: Caching.READ,
  EXCLUSIVE: Caching.READ | Caching.WRITE,
  BATCH: Caching.ALL,
} as const;

export interface CachingRequest {
  state: number;
  /** Absent for an oplock. */
  lease?: LeaseIdentity & { epoch: number };
  /** Some SMB1 clients cannot hold a level II oplock. */
  noLevelII?: boolean;
}

export interface LeaseIdentity {
  readonly clientGuid: string;
  readonly key: string;
  readonly version: 1 | 2;
}

interface Break {
  /** What the client was told. */
  announced: number;
  /** What it must come down to, which later requests can lower. */
  required: number;
  timer: NodeJS.Timeout | undefined;
  readonly done: Latch;
}

const BREAK_TIMEOUT_MS = 35_000;
const ACKNOWLEDGED = Caching.HANDLE | Caching.WRITE;

export class Lease {
  readonly ofiles = new Set<Ofile>();
  readonly stream: Stream;
  /** Absent for an oplock. */
  readonly identity: LeaseIdentity | undefined;
  state: number = Caching.NONE;
  epoch: number;
  readonly #core: Core;
  readonly #noLevelII: boolean;
  #break: Break | undefined;

  constructor(core: Core, stream: Stream, request: CachingRequest) {
    this.#core = core;
    this.stream = stream;
    this.identity = request.lease;
    this.epoch = request.lease?.epoch ?? 0;
    this.#noLevelII = request.noLevelII ?? false;
  }

  /** Settles when the break that is under way has ended. */
  get breaking(): Promise<void> | undefined {
    return this.#break?.done.opened;
  }

  add(ofile: Ofile): void {
    this.ofiles.add(ofile);
    this.stream.leases.add(this);
    this.#core.leases.add(this);
  }

  remove(ofile: Ofile): void {
    this.ofiles.delete(ofile);
    if (this.ofiles.size > 0) return;
    this.stream.leases.delete(this);
    this.#core.leases.delete(this);
    this.#endBreak(Caching.NONE);
  }

  raiseTo(state: number): void {
    if (state === this.state) return;
    this.state = state;
    this.#nextEpoch();
  }

  /** Takes the `lost` rights away. */
  revoke(lost: number): void {
    if ((this.state & lost) === 0) return;
    const required = this.#validState((this.#break?.required ?? this.state) & ~lost);
    if (this.#break) {
      this.#break.required = required;
      return;
    }
    this.#nextEpoch();
    this.#break = { announced: required, required, timer: undefined, done: new Latch() };
    this.announce();
  }

  /** Sends the break that is under way. It is sent again when a client reconnects that may have missed it. */
  announce(): void {
    const pending = this.#break;
    if (!pending) return;
    clearTimeout(pending.timer);
    const needsAcknowledgement = (this.state & ACKNOWLEDGED) !== 0;
    const holder = [...this.ofiles].find((ofile) => ofile.caller);
    holder?.session.client.sendBreak({
      ofile: holder,
      leaseKey: this.identity?.key,
      from: this.state,
      to: pending.announced,
      epoch: this.identity?.version === 2 ? this.epoch : 0,
      needsAcknowledgement,
    });
    if (!needsAcknowledgement) this.#endBreak(pending.announced);
    else if (holder) pending.timer = setTimeout(() => this.#timeOut(), BREAK_TIMEOUT_MS).unref();
    else this.#core.durable.giveWay(this.ofiles);
  }

  acknowledge(state: number): void {
    const pending = this.#break;
    if (!pending) throw new SmbError(this.identity ? Status.UNSUCCESSFUL : Status.INVALID_OPLOCK_PROTOCOL);
    if (state & ~pending.announced) {
      if (this.identity) throw new SmbError(Status.REQUEST_NOT_ACCEPTED);
      this.#endBreak(Caching.NONE);
      throw new SmbError(Status.INVALID_OPLOCK_PROTOCOL);
    }
    if ((state & ~pending.required) === 0) {
      this.#endBreak(state);
      return;
    }
    // More was asked for meanwhile. Windows takes the rest in steps, reading last, within the same epoch.
    this.state = state;
    pending.announced = pending.required | (state & ACKNOWLEDGED ? Caching.READ : 0);
    // The reply to this acknowledgement has to leave first.
    setImmediate(() => this.announce());
  }

  #timeOut(): void {
    const [ofile] = this.ofiles;
    this.#core.log.warn(
      { share: ofile?.share.name, path: ofile?.path, user: ofile?.user.name },
      "a client did not acknowledge a break of its lease or oplock in time",
    );
    this.#endBreak(Caching.NONE);
  }

  #endBreak(state: number): void {
    const pending = this.#break;
    this.state = state;
    if (!pending) return;
    this.#break = undefined;
    clearTimeout(pending.timer);
    // Whoever waited may change the file, so a restart must not bring the old state back.
    const saved = Promise.all([...this.ofiles].flatMap((ofile) => this.#core.durable.changed(ofile) ?? []));
    this.#core.background("saving a lease", saved.finally(pending.done.open));
  }

  #nextEpoch(): void {
    this.epoch = (this.epoch + 1) & 0xffff;
  }

  /** Nothing is cached without reading, and an oplock can only fall to level II or to none. */
  #validState(state: number): number {
    if ((state & Caching.READ) === 0 || this.#noLevelII) return Caching.NONE;
    return this.identity ? state : Oplock.LEVEL_II;
  }
}
