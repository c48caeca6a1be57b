import { SmallSet } from "../../collections/small-set.ts";
import { SmbError, Status } from "../../wire/status.ts";
import type { Quota } from "./limits.ts";
import type { Ofile } from "./ofile.ts";
import type { Session } from "./session.ts";
import type { Share } from "./share.ts";

export const IPC_SHARE = "IPC$";

/** A connection to one share, or to IPC$. It is open until it is closed, with its files, pipes and odirs. */
export class Tree {
  readonly ofiles = new SmallSet<Ofile>();
  #closed = false;
  #pipeCount = 0;
  readonly #closeListeners: (() => void)[] = [];

  constructor(
    /** The session that connected it. */
    readonly session: Session,
    readonly id: number,
    /** Absent for IPC$. */
    readonly share: Share | undefined,
    private readonly pipes: Quota,
  ) {}

  get closed(): boolean {
    return this.#closed;
  }

  /** The share, for work that makes no sense on IPC$. */
  get disk(): Share {
    if (!this.share) throw new SmbError(Status.ACCESS_DENIED, "not a disk share");
    return this.share;
  }

  /** Throws if the server has no room for another pipe. */
  pipeOpened(): void {
    if (this.#closed) throw new SmbError(Status.NETWORK_NAME_DELETED);
    this.pipes.take();
    this.#pipeCount++;
  }

  pipeClosed(): void {
    if (this.#closed) return;
    this.pipes.give();
    this.#pipeCount--;
  }

  onClose(listener: () => void): void {
    this.#closeListeners.push(listener);
  }

  markClosed(): void {
    this.#closed = true;
    this.pipes.give(this.#pipeCount);
    this.session.trees.delete(this.id);
    for (const listener of this.#closeListeners) listener();
  }
}
