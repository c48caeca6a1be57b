/**
 * Keeps durable handles while their clients are away (MS-SMB2 3.3.7.1).
 *
 * A handle that merely lost its connection gives way to any open that needs its lease. One that is persistent, or
 * that a restart took from its client, is guarded at first: such an open waits for it to return.
 */
import type { Reporter } from "../../../telemetry/reporter.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import { statOf } from "../../model/lookup/index.ts";
import type { Node } from "../../model/node.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { OpenFiles } from "../../model/open-files.ts";
import { type Caller, checkConnected } from "../../model/session.ts";
import { isSameUser } from "../../model/user.ts";
import { Caching } from "../leases/lease.ts";
import type { Leases } from "../leases/leases.ts";
import type { Locks } from "../locks/locks.ts";
import { CreateReplays } from "./create-replays.ts";
import type { CreateIdentity, Durability } from "./durability.ts";
import { HandleStore } from "./handle-store.ts";
import { describe } from "./saved-handle.ts";

/** What a current Windows server grants. */
const DEFAULT_TIMEOUT_MS = 180_000;
const MAX_TIMEOUT_MS = 300_000;
/** The most that a Mac can ask for. It gives up the backup unless it gets exactly what it asks for. */
const TIME_MACHINE_TIMEOUT_MS = 960_000;
/** How long an absent client can hold others up. With the minute that it takes to notice, that is under two. */
const GUARD_MS = 55_000;
const NO_TRAITS = {};

/** What is kept of an open that asked to be durable, or that named its application. */
interface Traits {
  durability?: Durability;
  /** Given by an SMB 3 client that asked for a durable handle. */
  origin?: CreateIdentity;
  createAction: number;
  appInstanceId?: string;
}

interface Absence {
  guarded: boolean;
  readonly timers: NodeJS.Timeout[];
}

export class DurableHandles {
  readonly replays = new CreateReplays();
  readonly store: HandleStore;
  readonly #traits = new WeakMap<Ofile, Traits>();
  readonly #absent = new Map<Ofile, Absence>();
  #stopping = false;

  constructor(
    private readonly openFiles: OpenFiles,
    private readonly leases: Leases,
    private readonly locks: Locks,
    private readonly reporter: Reporter,
    /** Closes a handle that no client has. */
    private readonly discard: (ofile: Ofile) => Promise<void>,
  ) {
    this.store = new HandleStore(
      reporter,
      (ofile, witness) =>
        describe(ofile, {
          ...witness,
          ...this.traitsOf(ofile),
          lease: leases.of(ofile),
          parentKey: leases.parentKeyOf(ofile),
          locks: locks.heldBy(ofile),
        }),
      (ofile) => !!leases.of(ofile)?.state,
    );
  }

  traitsOf(ofile: Ofile): Readonly<Partial<Traits>> {
    return this.#traits.get(ofile) ?? NO_TRAITS;
  }

  /** Of a new open. */
  note(ofile: Ofile, traits: Traits): void {
    this.#traits.set(ofile, { ...this.#traits.get(ofile), ...traits });
    if (traits.origin) this.replays.remember(traits.origin, ofile);
  }

  /** Makes a new open durable, if it qualifies. A persistent one is on disk when this returns. */
  async grant(ofile: Ofile, wanted: Durability, how: Pick<Traits, "origin" | "createAction">): Promise<void> {
    const { continuousAvailability, readOnly, timeMachine } = ofile.share.config;
    const persistent = wanted.persistent && continuousAvailability && !readOnly;
    const timeoutMs = Math.min(
      wanted.timeoutMs || DEFAULT_TIMEOUT_MS,
      timeMachine ? TIME_MACHINE_TIMEOUT_MS : MAX_TIMEOUT_MS,
    );
    const merelyDurable = (): Durability | undefined =>
      this.#cachesHandle(ofile) ? { persistent: false, timeoutMs } : undefined;
    this.note(ofile, { ...how, durability: persistent ? { persistent, timeoutMs } : merelyDurable() });
    await this.changed(ofile)?.catch((error: unknown) => {
      // On a full volume the file must still open, or nobody could delete it.
      this.reporter.report(`saving a persistent handle of ${ofile.share.name}`, error);
      this.note(ofile, { createAction: how.createAction, durability: merelyDurable() });
    });
  }

  isPersistent(ofile: Ofile): boolean {
    return this.traitsOf(ofile).durability?.persistent ?? false;
  }

  /** Whether the open can outlive its session. */
  mayKeep(ofile: Ofile): boolean {
    if (!this.traitsOf(ofile).durability) return false;
    if (this.#isGuarded(ofile)) return true;
    // Without write caching others have the file open already, and would meet its locks with no break to end them.
    const isAlone = ((this.leases.of(ofile)?.state ?? 0) & Caching.WRITE) !== 0;
    return this.#canGiveWay(ofile) && (isAlone || this.locks.heldBy(ofile).length === 0);
  }

  /** Takes over an open that has no client: one whose session has ended, or that an earlier process saved. */
  keep(ofile: Ofile, guarded = this.#isGuarded(ofile)): void {
    const discard = (): void => void this.discard(ofile);
    const endGuard = (): void => {
      absence.guarded = false;
      if (!this.#canGiveWay(ofile) || this.locks.heldBy(ofile).length > 0) discard();
    };
    const timers = [setTimeout(endGuard, GUARD_MS), setTimeout(discard, this.traitsOf(ofile).durability?.timeoutMs)];
    const absence = { guarded, timers: timers.map((timer) => timer.unref()) };
    this.#absent.set(ofile, absence);
    this.leases.of(ofile)?.announce();
  }

  /** The waiting handle with this id. Anyone but the user who opened it is refused. */
  find(caller: Caller, id: number): Ofile {
    const ofile = this.openFiles.get(id);
    if (!ofile || !this.#absent.has(ofile) || ofile.share !== caller.tree.share) {
      throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
    }
    if (!isSameUser(ofile.user, caller.session.user)) throw new SmbError(Status.ACCESS_DENIED);
    return ofile;
  }

  /** Gives a waiting handle back, if its name still leads to its file. */
  async reclaim(caller: Caller, ofile: Ofile): Promise<void> {
    const entry = await statOf(ofile.share, ofile.path);
    this.find(caller, ofile.id);
    checkConnected(caller);
    if (entry?.key !== ofile.link.entryKey) {
      await this.discard(ofile);
      throw new SmbError(Status.OBJECT_NAME_NOT_FOUND, "the file was replaced or removed");
    }
    this.#stopWaiting(ofile);
    // A saved handle has only some of its user's groups.
    ofile.user = caller.session.user;
    ofile.attach(caller);
  }

  /** Another client needs the lease of these opens, whose own client cannot be asked. */
  giveWay(ofiles: Iterable<Ofile>): void {
    for (const ofile of ofiles) if (this.#absent.get(ofile)?.guarded === false) void this.discard(ofile);
  }

  /** Closes the opens of an application that has moved to the caller's machine, and gives what to wait for. */
  replaceInstance(node: Node, id: string | undefined, { session }: Caller): Promise<unknown> | undefined {
    if (id === undefined) return undefined;
    const replaced = [...node.ofiles].filter((ofile) => {
      const { appInstanceId, origin } = this.traitsOf(ofile);
      return appInstanceId === id && origin?.clientGuid !== session.client.guid && isSameUser(ofile.user, session.user);
    });
    return replaced.length === 0 ? undefined : Promise.all(replaced.map(this.discard));
  }

  /** Puts a persistent handle's new state on disk. */
  changed(ofile: Ofile): Promise<void> | undefined {
    return this.isPersistent(ofile) && !ofile.closed ? this.store.save(ofile) : undefined;
  }

  /** For a rename, which has happened, or a delete, which a full volume must allow. So a failure is only logged. */
  async nodeChanged(node: Node): Promise<void> {
    for (const ofile of node.ofiles) {
      await this.changed(ofile)?.catch((error: unknown) => this.reporter.report("saving a persistent handle", error));
    }
  }

  /** Once a client has named the handle, it has not missed the reply to its create. */
  used(ofile: Ofile): void {
    const { origin } = this.traitsOf(ofile);
    if (origin) this.replays.forget(origin, ofile);
  }

  closed(ofile: Ofile): Promise<void> | undefined {
    if (!this.#traits.has(ofile)) return undefined;
    this.#stopWaiting(ofile);
    this.used(ofile);
    return this.isPersistent(ofile) ? this.store.remove(ofile) : undefined;
  }

  /** From now on, a connection that ends is our doing, and its durable handles are all kept. */
  beginStop(): void {
    this.#stopping = true;
  }

  async saveAll(): Promise<void> {
    const waiting = [...this.#absent.keys()];
    for (const ofile of waiting) this.#stopWaiting(ofile);
    const shares = [...new Set(waiting.map((ofile) => ofile.share))].filter((share) => !share.config.readOnly);
    await Promise.all(
      shares.map((share) =>
        this.store.saveAtStop(
          share,
          waiting.filter((ofile) => ofile.share === share),
        ),
      ),
    );
  }

  #stopWaiting(ofile: Ofile): void {
    for (const timer of this.#absent.get(ofile)?.timers ?? []) clearTimeout(timer);
    this.#absent.delete(ofile);
  }

  #isGuarded(ofile: Ofile): boolean {
    return this.#stopping || this.isPersistent(ofile);
  }

  #cachesHandle(ofile: Ofile): boolean {
    return ((this.leases.of(ofile)?.state ?? 0) & Caching.HANDLE) !== 0;
  }

  /** A conflicting open finds a handle through its lease, so one without that would stay in the way. */
  #canGiveWay(ofile: Ofile): boolean {
    return this.#cachesHandle(ofile) && !this.leases.of(ofile)?.breaking;
  }
}
