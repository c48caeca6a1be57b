/**
 * What a command sees of its connection.
 *
 * - new: it takes NEGOTIATE and nothing else.
 * - negotiated: it has terms, and is a channel of any number of sessions.
 * - closed: each session that has no other channel has ended.
 */
import type { Core } from "../core/core.ts";
import { WaitingRoom } from "../core/model/limits.ts";
import type { Wire } from "../transport/protocol.ts";
import { SmbError, Status } from "../wire/status.ts";
import { CreditWindow } from "./credits.ts";
import type { Channel, Logon } from "./logon.ts";
import type { Terms } from "./terms.ts";

const LAST_ASYNC_ID = 0xffffffff;
/** As on Windows, which keeps the last of its 512 places for such requests free. */
const MAX_WAITING = 511;

export class ConnectionState {
  readonly core: Core;
  readonly wire: Wire;
  readonly credits = new CreditWindow();
  readonly waiting: WaitingRoom;
  /** By session id. */
  readonly channels = new Map<bigint, Channel>();
  /** The name or address by which the client reached us, from its last TREE_CONNECT. */
  dialledHost = "";
  #terms: Terms | undefined;
  #lastAsyncId = 0;
  #warnings: Set<string> | undefined;

  constructor(core: Core, wire: Wire) {
    this.core = core;
    this.wire = wire;
    this.waiting = new WaitingRoom(core.limits.waitingRequests, MAX_WAITING);
  }

  get terms(): Terms {
    if (!this.#terms) throw new SmbError(Status.INVALID_PARAMETER, "nothing has been negotiated");
    return this.#terms;
  }

  /** 0 before NEGOTIATE. */
  get dialect(): number {
    return this.#terms?.dialect ?? 0;
  }

  settle(terms: Terms): void {
    this.#terms = terms;
    this.core.metrics.connections.inc(terms.dialectName);
  }

  addChannel(logon: Logon): Channel {
    const { id } = logon.session;
    const channel = logon.addChannel(this.wire, this.terms, () => this.channels.delete(id));
    this.channels.set(id, channel);
    return channel;
  }

  /** Ends the connection for a breach of the protocol. */
  abandon(why: string): void {
    if (this.wire.closed) return;
    this.core.log[this.#terms ? "warn" : "debug"]({ client: this.wire.address }, `dropped a client: ${why}`);
    this.wire.close(why);
  }

  /** For what a client could repeat as fast as it can send. */
  warnOnce(text: string, detail: object): void {
    this.#warnings ??= new Set();
    if (!this.#warnings.has(text)) this.core.log.warn({ client: this.wire.address, ...detail }, text);
    this.#warnings.add(text);
  }

  nextAsyncId(): number {
    this.#lastAsyncId = (this.#lastAsyncId % LAST_ASYNC_ID) + 1;
    return this.#lastAsyncId;
  }

  close(): void {
    if (this.#terms) this.core.metrics.connections.dec(this.#terms.dialectName);
    for (const channel of this.channels.values()) channel.logon.removeChannel(channel);
  }
}
