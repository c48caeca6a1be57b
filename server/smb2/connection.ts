/**
 * One SMB2 connection.
 *
 * - new: it takes NEGOTIATE and nothing else.
 * - negotiated: it has terms, and is a channel of any number of sessions.
 * - closed: its waiting requests are cancelled, and each session that has no other channel has ended.
 */
import { performance } from "node:perf_hooks";
import type { Core } from "../core/core.ts";
import { WaitingRoom } from "../core/waiting.ts";
import type { Soon } from "../soon.ts";
import { smb2Offer } from "../transport/first-message.ts";
import type { Message, Protocol, Wire } from "../transport/protocol.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Call } from "./call.ts";
import { negotiateFromSmb1 } from "./commands/negotiate.ts";
import type { Compound } from "./compound.ts";
import { CreditWindow } from "./credits.ts";
import { Dialect } from "./dialect.ts";
import { CommandCode, Flag } from "./header.ts";
import type { Channel } from "./logon.ts";
import { unrequested } from "./replies.ts";
import type { Terms } from "./terms.ts";
import { type Unpacked, unpack } from "./unpack.ts";

/** A request that is still running after one to two of these gets an interim reply. */
const PATIENCE_MS = 500;
const LAST_ASYNC_ID = 0xffffffff;

export class Connection implements Protocol {
  readonly core: Core;
  readonly wire: Wire;
  readonly credits = new CreditWindow();
  /** By session id. */
  readonly channels = new Map<bigint, Channel>();
  /** The name or address by which the client reached us, from its last TREE_CONNECT. */
  dialledHost = "";
  #terms: Terms | undefined;
  readonly #running: Compound[] = [];
  readonly #waiting: WaitingRoom;
  #lastAsyncId = 0;
  /** The newest message that is still being decrypted or verified, or that waits for one that is. */
  #lastInLine: Promise<unknown> | undefined;
  #patience: NodeJS.Timeout | undefined;
  #warnings: Set<string> | undefined;

  constructor(core: Core, wire: Wire) {
    this.core = core;
    this.wire = wire;
    this.#waiting = new WaitingRoom(core);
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

  receive(message: Message): Soon<void> {
    if (!this.#terms && this.#upgrade(message)) return;
    const unpacked = unpack(this, message);
    return unpacked instanceof Promise || this.#lastInLine ? this.#runInLine(unpacked) : this.#run(unpacked);
  }

  closed(): void {
    if (this.#terms) this.core.metrics.connections.dec(this.#terms.dialectName);
    clearTimeout(this.#patience);
    for (const channel of this.channels.values()) channel.logon.removeChannel(channel);
    this.#running.forEach(abandonCalls);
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

  /** Cancels the request if too many wait already. */
  admitWait(call: Call): boolean {
    call.parked = this.#waiting.admit(call);
    return call.parked;
  }

  endWait(call: Call): void {
    if (call.parked) this.#waiting.leave();
  }

  /** Answers an SMB1 NEGOTIATE that offers SMB2. It takes the place of message 0. */
  #upgrade({ bytes }: Message): boolean {
    const offer = smb2Offer(bytes);
    if (!offer || !this.credits.consume(0, 1)) return false;
    const body = negotiateFromSmb1(this, offer);
    this.wire.send(unrequested(CommandCode.NEGOTIATE, { credits: this.credits.grant(1) }, body));
    return true;
  }

  async #runInLine(unpacking: Soon<Unpacked>): Promise<void> {
    const turn = Promise.all([unpacking, this.#lastInLine]);
    this.#lastInLine = turn;
    const [unpacked] = await turn;
    if (this.#lastInLine === turn) this.#lastInLine = undefined;
    return this.#run(unpacked);
  }

  #run(unpacked: Unpacked): Soon<void> {
    const compound = this.#admit(unpacked);
    if (!compound) return;
    const running = compound.run();
    return running instanceof Promise ? this.#follow(compound, running) : undefined;
  }

  /** Keeps a compound that has to wait within reach of a cancel, and of the timer for interim replies. */
  async #follow(compound: Compound, running: Promise<void>): Promise<void> {
    this.#running.push(compound);
    if (this.wire.closed) abandonCalls(compound);
    else this.#patience ??= setTimeout(() => this.#reassure(), PATIENCE_MS).unref();
    try {
      await running;
    } finally {
      const last = this.#running.pop() as Compound;
      if (last !== compound) this.#running[this.#running.indexOf(compound)] = last;
    }
  }

  #admit(compound: Unpacked): Compound | undefined {
    if (this.wire.closed) return undefined;
    if (typeof compound !== "string" && compound.calls.length === 1 && this.#terms) {
      const call = compound.calls[0];
      if (call?.header.command === CommandCode.CANCEL) return this.#cancel(call);
    }
    const fault = typeof compound === "string" ? compound : this.#takeMessageIds(compound);
    if (fault === undefined) return compound as Compound;
    this.abandon(fault);
    return undefined;
  }

  #takeMessageIds({ calls }: Compound): string | undefined {
    for (const { header } of calls) {
      const negotiates = header.command === CommandCode.NEGOTIATE;
      if (negotiates ? this.#terms || calls.length > 1 : !this.#terms) return "NEGOTIATE must come first, and once";
      const charge = this.dialect > Dialect.SMB_2_0_2 ? Math.max(header.creditCharge, 1) : 1;
      if (!this.credits.consume(header.messageId, charge)) return "a message id is used twice or was not granted";
    }
    return undefined;
  }

  /** CANCEL (MS-SMB2 3.3.5.16) has no reply, and no message id of its own. Clients need not sign it. */
  #cancel({ header, compound }: Call): undefined {
    const signer = this.channels.get(header.sessionId)?.signer;
    if (header.flags & Flag.SIGNED && !compound.sealer && signer && compound.verifiedBy !== signer) return;
    const matches = (call: Call): boolean =>
      header.flags & Flag.ASYNC_COMMAND
        ? call.asyncId !== 0 && call.asyncId === header.processId
        : call.header.messageId === header.messageId;
    for (const { calls } of this.#running) calls.find(matches)?.cancel();
  }

  /** One timer serves all requests, since most are answered long before it matters. */
  #reassure(): void {
    const before = performance.now() - PATIENCE_MS;
    for (const compound of this.#running) if ((compound.calls[0]?.startedAt ?? 0) < before) compound.sendInterim();
    if (this.#running.some((compound) => compound.mayGoAsync)) this.#patience?.refresh();
    else this.#patience = undefined;
  }
}

function abandonCalls({ calls }: Compound): void {
  for (const call of calls) {
    // The client can ask for the outcome of a create again, on another channel.
    const replayable = call.header.command === CommandCode.CREATE && call.channel?.logon.session.state === "active";
    if (!replayable) call.cancel();
  }
}
