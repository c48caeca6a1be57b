/**
 * Keeps durable handles while their clients are away (MS-SMB2 3.3.7.1).
 *
 * A handle that merely lost its connection gives way to any open that needs its lease. One that is persistent, or
 * that a restart took from its client, is guarded at first: such an open waits for it to return.
 */
import { Caching } from "../caching/lease.ts";
import type { Core } from "../core.ts";
import type { Node } from "../node.ts";
import type { Ofile } from "../ofile.ts";
import { checkConnected } from "../open/attempt.ts";
import type { Caller } from "../session.ts";
import type { Share } from "../share.ts";
import { isSameUser } from "../user.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { CreateReplays } from "./create-replays.ts";
import { HandleStore } from "./handle-store.ts";
import { restoreHandles } from "./restore.ts";

/** What a current Windows server grants. */
const DEFAULT_TIMEOUT_MS = 180_000;
const MAX_TIMEOUT_MS = 300_000;
/** How long an absent client can hold others up. With the minute that it takes to notice, that is under two. */
const GUARD_MS = 55_000;

interface Absence {
  guarded: boolean;
  readonly timers: NodeJS.Timeout[];
}

export class DurableHandles {
  readonly replays = new CreateReplays();
  readonly #core: Core;
  readonly #absent = new Map<Ofile, Absence>();
  readonly #store = new HandleStore();
  #stopping = false;

  constructor(core: Core) {
    this.#core = core;
  }

  /** Makes a new open durable, if it qualifies. A persistent one is on disk when this returns. */
  async grant(ofile: Ofile, wanted: { timeoutMs: number; persistent: boolean }): Promise<void> {
    const { continuousAvailability, readOnly } = ofile.share.config;
    const persistent = wanted.persistent && continuousAvailability && !readOnly;
    if (!persistent && !cachesHandle(ofile)) return;
    ofile.durability = { persistent, timeoutMs: Math.min(wanted.timeoutMs || DEFAULT_TIMEOUT_MS, MAX_TIMEOUT_MS) };
    try {
      await this.changed(ofile);
    } catch (error) {
      // On a full volume the file must still open, or nobody could delete it.
      this.#core.report(`saving a persistent handle of ${ofile.share.name}`, error);
      ofile.durability = cachesHandle(ofile) ? { ...ofile.durability, persistent: false } : undefined;
    }
  }

  /** Takes over an open whose session has ended. False if it has to be closed instead. */
  keep(ofile: Ofile): boolean {
    const { durability } = ofile;
    if (!durability) return false;
    const guarded = durability.persistent || this.#stopping;
    if (!guarded && !canGiveWay(ofile)) return false;
    ofile.detach();
    this.#await(ofile, guarded);
    ofile.lease?.announce();
    return true;
  }

  /** The waiting handle with this id. Anyone but the user who opened it is refused. */
  find(caller: Caller, id: number): Ofile {
    const ofile = this.#core.ofiles.get(id);
    if (!ofile || !this.#absent.has(ofile) || ofile.share !== caller.tree.share) {
      throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
    }
    if (!isSameUser(ofile.user, caller.session.user)) throw new SmbError(Status.ACCESS_DENIED);
    return ofile;
  }

  /** Gives a waiting handle back, if its name still leads to its file. */
  async reclaim(caller: Caller, ofile: Ofile): Promise<void> {
    const entry = (await ofile.share.volume.open(ofile.path, "none"))?.found;
    await entry?.file.close();
    this.find(caller, ofile.id);
    checkConnected(caller);
    if (entry?.stat.key !== ofile.link.entryKey) {
      await ofile.discard();
      throw new SmbError(Status.OBJECT_NAME_NOT_FOUND, "the file was replaced or removed");
    }
    this.#stopWaiting(ofile);
    ofile.attach(caller);
  }

  /** Another client needs the lease of these opens, whose own client cannot be asked. */
  giveWay(ofiles: Iterable<Ofile>): void {
    for (const ofile of ofiles) if (this.#absent.get(ofile)?.guarded === false) void ofile.discard();
  }

  /** Closes the opens of an application that has moved to the caller's machine, and gives what to wait for. */
  replaceInstance(node: Node, appInstanceId: string | undefined, { session }: Caller): Promise<unknown> | undefined {
    if (appInstanceId === undefined) return undefined;
    const replaced = [...node.ofiles].filter(
      (ofile) =>
        ofile.appInstanceId === appInstanceId &&
        ofile.origin?.clientGuid !== session.client.guid &&
        isSameUser(ofile.user, session.user),
    );
    return replaced.length === 0 ? undefined : Promise.all(replaced.map((ofile) => ofile.discard()));
  }

  /** Puts a persistent handle's new state on disk. */
  changed(ofile: Ofile): Promise<void> | undefined {
    return ofile.durability?.persistent && !ofile.closed ? this.#store.save(ofile) : undefined;
  }

  /** For a rename, which has happened, or a delete, which a full volume must allow. So a failure is only logged. */
  async nodeChanged(node: Node): Promise<void> {
    for (const ofile of node.ofiles) {
      await this.changed(ofile)?.catch((error: unknown) => this.#core.report("saving a persistent handle", error));
    }
  }

  closed(ofile: Ofile): Promise<void> | undefined {
    this.#stopWaiting(ofile);
    this.replays.forget(ofile);
    return ofile.durability?.persistent ? this.#store.remove(ofile) : undefined;
  }

  /** Reopens the handles that the last process left on a share. */
  async restore(share: Share): Promise<void> {
    if (share.config.readOnly) return;
    for (const { ofile, stale } of await restoreHandles(share, this.#store)) {
      this.#await(ofile, true);
      this.replays.remember(ofile);
      if (stale) ofile.lease?.revoke(Caching.ALL);
    }
  }

  /** From now on, a connection that ends is our doing, and its durable handles are all kept. */
  beginStop(): void {
    this.#stopping = true;
  }

  async saveAll(): Promise<void> {
    const waiting = [...this.#absent.keys()];
    for (const ofile of waiting) this.#stopWaiting(ofile);
    await Promise.all(
      [...this.#core.shares].map(async (share) => {
        const ofiles = waiting.filter((ofile) => ofile.share === share);
        if (ofiles.length === 0 || share.config.readOnly) return;
        try {
          await this.#store.saveAtStop(share, ofiles);
          this.#core.log.info({ share: share.name, handles: ofiles.length }, "saved the open handles");
        } catch (error) {
          this.#core.report(`saving the open handles of ${share.name}`, error);
        }
      }),
    );
  }

  #await(ofile: Ofile, guarded: boolean): void {
    const endGuard = (): void => {
      absence.guarded = false;
      if (!canGiveWay(ofile) || ofile.stream.locks.heldBy(ofile).length > 0) void ofile.discard();
    };
    const timers = [
      setTimeout(endGuard, GUARD_MS),
      setTimeout(() => void ofile.discard(), ofile.durability?.timeoutMs),
    ];
    const absence = { guarded, timers: timers.map((timer) => timer.unref()) };
    this.#absent.set(ofile, absence);
  }

  #stopWaiting(ofile: Ofile): void {
    for (const timer of this.#absent.get(ofile)?.timers ?? []) clearTimeout(timer);
    this.#absent.delete(ofile);
  }
}

function cachesHandle(ofile: Ofile): boolean {
  return ((ofile.lease?.state ?? 0) & Caching.HANDLE) !== 0;
}

/** A conflicting open finds a handle through its lease, so one without that would stay in the way. */
function canGiveWay(ofile: Ofile): boolean {
  return cachesHandle(ofile) && !ofile.lease?.breaking;
}
