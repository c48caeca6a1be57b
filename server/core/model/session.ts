/**
 * A session is one login.
 *
 * - logging on: it has an id, and nothing can be done with it but to authenticate.
 * - active: it has a user, and may connect trees and open files.
 * - expired: it is active, and the ticket that it logged in with has ended. It may let go of what it has, or log in again.
 * - closed: its files, odirs and trees are gone.
 */
import { Once } from "../../async/once.ts";
import { SmallSet } from "../../collections/small-set.ts";
import { SmbError, Status } from "../../wire/status.ts";
import type { Client } from "./client.ts";
import type { Ofile } from "./ofile.ts";
import type { Tree } from "./tree.ts";
import { isSameUser, type User } from "./user.ts";

/** Who asks, and of which share. Only SMB1 has process ids, and lets sessions use each other's trees. */
export interface Caller {
  readonly session: Session;
  readonly tree: Tree;
  readonly pid?: number;
}

/** A session or tree can end while a request waits for the disk. What it opened then would never be closed. */
export function checkConnected({ session, tree }: Caller): void {
  if (session.state !== "active") throw new SmbError(Status.USER_SESSION_DELETED);
  if (tree.closed) throw new SmbError(Status.NETWORK_NAME_DELETED);
}

export class Session {
  readonly startedAt = Date.now();
  /** The trees that end with this session. */
  readonly trees = new Map<number, Tree>();
  readonly ofiles = new SmallSet<Ofile>();
  readonly closing = new Once();
  #user: User | undefined;
  /** Whose keys sign the session. */
  #firstUser: User | undefined;
  #ticketEndsAt: number | undefined;
  readonly #closeListeners: (() => void)[] = [];

  constructor(
    readonly id: bigint,
    readonly client: Client,
  ) {}

  get state(): "logging on" | "active" | "closed" {
    return this.closing.begun ? "closed" : this.#user ? "active" : "logging on";
  }

  get user(): User {
    if (!this.#user) throw new SmbError(Status.USER_SESSION_DELETED);
    return this.#user;
  }

  get isExpired(): boolean {
    return this.#ticketEndsAt !== undefined && Date.now() >= this.#ticketEndsAt;
  }

  /** Also for re-authentication, which may change the user and keeps what is open. */
  logOn(user: User, endsAt?: number): void {
    if (this.state === "closed") throw new SmbError(Status.USER_SESSION_DELETED);
    const isFirstUser = isSameUser((this.#firstUser ??= user), user);
    // The keys stay the first user's, so nothing would show that a ticket was more than overheard.
    if (user.domain && !isFirstUser) throw new SmbError(Status.ACCESS_DENIED, "the session is another user's");
    this.#user = user;
    // What a ticket opened must not outlive it because someone else has logged in since.
    if (isFirstUser) this.#ticketEndsAt = endsAt;
  }

  /** The core closes sessions too: when a user is removed, or an administrator asks. */
  onClose(listener: () => void): void {
    this.#closeListeners.push(listener);
  }

  tellOfClose(): void {
    for (const listener of this.#closeListeners) listener();
  }
}
