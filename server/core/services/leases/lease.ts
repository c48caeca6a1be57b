/**
 * A client's right to cache one stream: a lease, shared by the opens that carry its key, or the oplock of one open.
 *
 * - held: `state` says what the client may cache.
 * - breaking: the client was told to cache less, and may use `state` until it acknowledges, closes or times out.
 */
import { Latch } from "../../../async/latch.ts";
import type { Reporter } from "../../../telemetry/reporter.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import type { Client } from "../../model/client.ts";
import type { Stream } from "../../model/node.ts";
import type { Ofile } from "../../model/ofile.ts";
import { isSameUser } from "../../model/user.ts";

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
  /** The key of the client's lease on the folder that the file is in. */
  parentKey?: string;
  /** Whether the client can hold a lease on a folder. */
  onFolders?: boolean;
  /** Some SMB1 clients cannot hold a level II oplock. */
  noLevelII?: boolean;
}

export interface LeaseIdentity {
  readonly clientGuid: string;
  readonly key: string;
  readonly version: 1 | 2;
}

/** What a break leads to, beyond the lease itself. */
export interface LeaseEvents {
  /** None of its opens has a client that could be told. */
  unreachable(ofiles: Iterable<Ofile>): void;
  /** Whoever waited may change the file, and goes on when this has ended. */
  lowered(ofiles: Iterable<Ofile>): Promise<unknown>;
  reporter: Reporter;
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
/** How long a client that acknowledges nothing gets to close a folder. */
const CLOSE_GRACE_MS = 1000;
const ACKNOWLEDGED = Caching.HANDLE | Caching.WRITE;

export class Lease {
  readonly ofiles = new Set<Ofile>();
  readonly stream: Stream;
  /** Absent for an oplock. */
  readonly identity: LeaseIdentity | undefined;
  state: number = Caching.NONE;
  epoch: number;
  /** Runs when its last open is closed. */
  onEnd: (() => void) | undefined;
  readonly #events: LeaseEvents;
  readonly #noLevelII: boolean;
  #break: Break | undefined;
  #grantedReadAlone = false;
  #grace: Latch | undefined;

  constructor(events: LeaseEvents, stream: Stream, request: CachingRequest) {
    this.#events = events;
    this.stream = stream;
    this.identity = request.lease;
    this.epoch = request.lease?.epoch ?? 0;
    this.#noLevelII = request.noLevelII ?? false;
  }

  /** Settles when the break that is under way has ended. */
  get breaking(): Promise<void> | undefined {
    return this.#break?.done.opened;
  }

  remove(ofile: Ofile): void {
    this.ofiles.delete(ofile);
    if (this.ofiles.size > 0) return;
    this.#endBreak(Caching.NONE);
    this.#grace?.open();
    this.onEnd?.();
  }

  raiseTo(state: number): void {
    if (state === this.state) return;
    this.state = state;
    this.#grantedReadAlone = state === Caching.READ;
    this.#nextEpoch();
  }

  /**
   * Older Linux clients keep a folder open under a lease to read alone, and close it when that is broken.
   * If this may be such a lease, breaks it and gives what to wait for.
   */
  askToCloseFolder(): Promise<void> | undefined {
    const [ofile] = this.ofiles;
    if (!this.#grantedReadAlone || !ofile?.isDirectory) return undefined;
    if (this.#grace) return this.#grace.opened;
    const grace = (this.#grace = new Latch());
    setTimeout(() => {
      [this.#grantedReadAlone, this.#grace] = [false, undefined];
      grace.open();
    }, CLOSE_GRACE_MS).unref();
    this.revoke(Caching.ALL);
    return grace.opened;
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
    if (holder)
      this.#clientFor(holder).sendBreak({
        ofile: holder,
        leaseKey: this.identity?.key,
        from: this.state,
        to: pending.announced,
        epoch: this.identity?.version === 2 ? this.epoch : 0,
        needsAcknowledgement,
      });
    if (!needsAcknowledgement) this.#endBreak(pending.announced);
    else if (holder) pending.timer = setTimeout(() => this.#timeOut(), BREAK_TIMEOUT_MS).unref();
    else this.#events.unreachable(this.ofiles);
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

  /** Windows tells a client on its oldest connection. One that does not have the file open is passed over. */
  #clientFor({ session, user }: Ofile): Client {
    let oldest = session;
    for (const { caller } of this.identity ? this.stream.ofiles : []) {
      const other = caller?.session;
      if (!other || other.client.guid !== session.client.guid || !isSameUser(other.user, user)) continue;
      if (other.startedAt < oldest.startedAt) oldest = other;
    }
    return oldest.client;
  }

  #timeOut(): void {
    const [ofile] = this.ofiles;
    this.#events.reporter.log.warn(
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
    this.#events.reporter.background("saving a lease", this.#events.lowered(this.ofiles).finally(pending.done.open));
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
