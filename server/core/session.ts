/**
 * A session is one login.
 *
 * - logging on: it has an id, and nothing can be done with it but to authenticate.
 * - active: it has a user, and may connect trees and open files.
 * - closed: its files, odirs and trees are gone.
 */
import { SmbError, Status } from "../wire/status.ts";
import type { Client } from "./client.ts";
import type { Core } from "./core.ts";
import { Few } from "./few.ts";
import type { Ofile } from "./ofile.ts";
import type { Tree } from "./tree.ts";
import type { User } from "./user.ts";

/** Who asks, and of which share. Only SMB1 has process ids, and lets sessions use each other's trees. */
export interface Caller {
  readonly session: Session;
  readonly tree: Tree;
  readonly pid?: number;
}

export class Session {
  readonly core: Core;
  readonly id: bigint;
  readonly client: Client;
  readonly startedAt = Date.now();
  /** The trees that end with this session. */
  readonly trees = new Map<number, Tree>();
  readonly ofiles = new Few<Ofile>();
  state: "logging on" | "active" | "closed" = "logging on";
  #user: User | undefined;
  #closing: Promise<void> | undefined;
  readonly #closeListeners: (() => void)[] = [];

  constructor(core: Core, id: bigint, client: Client) {
    this.core = core;
    this.id = id;
    this.client = client;
  }

  get user(): User {
    if (!this.#user) throw new SmbError(Status.USER_SESSION_DELETED);
    return this.#user;
  }

  /** Also for re-authentication, which may change the user and keeps what is open. */
  logOn(user: User): void {
    if (this.state === "closed") throw new SmbError(Status.USER_SESSION_DELETED);
    this.#user = user;
    this.state = "active";
  }

  /** The core closes sessions too: when a user is removed, or an administrator asks. */
  onClose(listener: () => void): void {
    this.#closeListeners.push(listener);
  }

  /** Durable handles stay for their client to reclaim, unless `keepDurable` is false. */
  close({ keepDurable = true } = {}): Promise<void> {
    this.#closing ??= this.#close(keepDurable);
    return this.#closing;
  }

  async #close(keepDurable: boolean): Promise<void> {
    this.state = "closed";
    const work: Promise<void>[] = [];
    // Blocked locks end first, or closing one handle would grant a lock to the next.
    for (const ofile of this.ofiles) ofile.stream.locks.abandonWaits(ofile);
    for (const ofile of this.ofiles) {
      if (!(keepDurable && this.core.durable.keep(ofile))) work.push(ofile.discard());
    }
    for (const tree of this.trees.values()) work.push(tree.close());
    for (const odir of this.core.odirs) if (odir.session === this) odir.close();
    for (const listener of this.#closeListeners) listener();
    await Promise.all(work);
    this.core.sessions.delete(this.id);
  }
}
