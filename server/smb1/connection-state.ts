/**
 * What a command sees of its connection, and what the connection's 16-bit ids stand for.
 *
 * - new: only NEGOTIATE is accepted.
 * - negotiated: it has a dialect. Its first login that can sign may start signing for all of its sessions.
 * - closed: its sessions and trees are gone.
 */
import { randomBytes } from "node:crypto";
import { RequestOrder } from "../async/request-order.ts";
import type { Login } from "../auth/index.ts";
import type { Core } from "../core/core.ts";
import type { BreakNotice, Client } from "../core/model/client.ts";
import { WaitingRoom } from "../core/model/limits.ts";
import type { Session } from "../core/model/session.ts";
import type { Tree } from "../core/model/tree.ts";
import type { Wire } from "../transport/protocol.ts";
import { Status } from "../wire/status.ts";
import { type Dialect, MAX_BUFFER_SIZE } from "./dialect.ts";
import { DosClock } from "./dos-clock.ts";
import { Handles } from "./handles.ts";
import type { Header } from "./header.ts";
import { IdTable } from "./id-table.ts";
import { oplockBreak } from "./oplock-break.ts";
import type { Signer } from "./signing.ts";
import { Assemblies } from "./transaction/assembly.ts";

const MAX_TREES = 1024;

export class ConnectionState implements Client {
  readonly core: Core;
  readonly wire: Wire;
  readonly guid = undefined;
  readonly cipher = undefined;
  readonly logins = new IdTable<{ readonly session: Session; attempt?: Login }>(Status.TOO_MANY_SESSIONS);
  readonly trees = new IdTable<Tree>(Status.INSUFFICIENT_RESOURCES, MAX_TREES);
  readonly handles: Handles;
  readonly order = new RequestOrder();
  readonly unanswered = new Set<{ readonly header: Header; cancel(): void }>();
  readonly waiting: WaitingRoom;
  readonly assemblies: Assemblies;
  /** For logins without extended security. */
  readonly challenge = randomBytes(8);
  readonly clock: DosClock;
  signer: Signer | undefined;
  /** What the client said of itself when it logged in. */
  peer = { maxBufferSize: MAX_BUFFER_SIZE, capabilities: 0, lanManager: "" };
  /** The core dialect has no logins: all of its requests are this guest's. */
  implicitUid: number | undefined;
  #dialect: Dialect | undefined;

  constructor(core: Core, wire: Wire) {
    this.core = core;
    this.wire = wire;
    this.handles = new Handles(core.closer, core.limits);
    this.waiting = new WaitingRoom(core.limits.waitingRequests);
    this.assemblies = new Assemblies(core.limits.partialMessages);
    this.clock = new DosClock(core.settings.config.protocol.timeZone);
  }

  get address(): string {
    return this.wire.address;
  }

  get dialect(): Dialect {
    return this.#dialect ?? "CORE";
  }

  get signing(): string | undefined {
    return this.signer && "MD5";
  }

  get isNew(): boolean {
    return this.#dialect === undefined;
  }

  negotiated(dialect: Dialect): void {
    this.#dialect = dialect;
    this.core.metrics.connections.inc(dialect);
  }

  sendBreak({ ofile, to }: BreakNotice): void {
    // The reply that grants the oplock may not have left yet.
    setImmediate(() => {
      const fid = this.handles.fidOf(ofile);
      const tid = [...this.trees].find(([, tree]) => tree === ofile.caller?.tree)?.[0];
      if (fid !== undefined && tid !== undefined) this.wire.send(...oplockBreak(tid, fid, to));
    });
  }

  close(): void {
    if (this.#dialect) this.core.metrics.connections.dec(this.#dialect);
    for (const request of this.unanswered) request.cancel();
    this.assemblies.clear();
    const { sessions, trees, reporter } = this.core;
    const closing = [
      ...[...this.logins.values()].map(({ session }) => sessions.close(session)),
      ...[...this.trees.values()].map((tree) => trees.close(tree)),
    ];
    reporter.background("ending a connection", Promise.all(closing));
  }
}
