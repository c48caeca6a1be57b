import { SmbError, Status } from "../wire/status.ts";
import type { Core } from "./core.ts";
import { Few } from "./few.ts";
import { OdirTable } from "./odir/odir-table.ts";
import type { Ofile } from "./ofile.ts";
import type { Session } from "./session.ts";
import type { Share } from "./share.ts";

const MAX_PIPES = 4096;

/** A connection to one share, or to IPC$. It is open until it is closed, with its files and odirs. */
export class Tree {
  readonly core: Core;
  readonly id: number;
  /** Absent for IPC$. */
  readonly share: Share | undefined;
  readonly ofiles = new Few<Ofile>();
  readonly odirs: OdirTable;
  /** The session that connected it. */
  readonly session: Session;
  closed = false;
  #pipeCount = 0;
  readonly #closeListeners: (() => void)[] = [];

  constructor(session: Session, id: number, share: Share | undefined) {
    this.core = session.core;
    this.session = session;
    this.id = id;
    this.share = share;
    this.odirs = new OdirTable(this);
  }

  /** The share, for work that makes no sense on IPC$. */
  get disk(): Share {
    if (!this.share) throw new SmbError(Status.ACCESS_DENIED, "not a disk share");
    return this.share;
  }

  /** Throws if the server has no room for another pipe. */
  pipeOpened(): void {
    if (this.closed) throw new SmbError(Status.NETWORK_NAME_DELETED);
    if (this.core.pipeCount >= MAX_PIPES) throw this.core.refuse("pipes", Status.INSUFFICIENT_RESOURCES);
    this.core.pipeCount++;
    this.#pipeCount++;
  }

  pipeClosed(): void {
    if (this.closed) return;
    this.core.pipeCount--;
    this.#pipeCount--;
  }

  onClose(listener: () => void): void {
    this.#closeListeners.push(listener);
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    this.core.trees.delete(this);
    this.core.pipeCount -= this.#pipeCount;
    this.session.trees.delete(this.id);
    this.odirs.closeWhere(() => true);
    for (const ofile of this.ofiles) ofile.stream.locks.abandonWaits(ofile);
    const closing = [...this.ofiles].map((ofile) => ofile.discard());
    for (const listener of this.#closeListeners) listener();
    await Promise.all(closing);
  }
}
