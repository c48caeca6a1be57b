import { performance } from "node:perf_hooks";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Soon } from "../async/soon.ts";
import type { Core } from "../core/core.ts";
import { smb2Offer } from "../transport/first-message.ts";
import type { Message, Protocol, Wire } from "../transport/protocol.ts";
import type { Call } from "./call.ts";
import { negotiateFromSmb1 } from "./commands/negotiate.ts";
import type { Compound } from "./compound.ts";
import { ConnectionState } from "./connection-state.ts";
import { Dialect } from "./dialect.ts";
import { CommandCode, Flag } from "./header.ts";
import { unrequested } from "./notices.ts";
import { unpack, type Unpacked } from "./unpack.ts";

/** A request that is still running after one to two of these gets an interim reply. */
const PATIENCE_MS = 500;

/** Takes the messages of one SMB2 connection in order, and follows those that have to wait. */
export class Connection implements Protocol {
  readonly #state: ConnectionState;
  readonly #running: Compound[] = [];
  /** The newest message that is still being decrypted or verified, or that waits for one that is. */
  #lastInLine: Promise<unknown> | undefined;
  #patience: NodeJS.Timeout | undefined;

  constructor(core: Core, wire: Wire) {
    this.#state = new ConnectionState(core, wire);
  }

  receive(message: Message): Soon<void> {
    if (!this.#state.dialect && this.#upgrade(message)) return;
    const unpacked = unpack(this.#state, message);
    return unpacked instanceof Promise || this.#lastInLine ? this.#runInLine(unpacked) : this.#run(unpacked);
  }

  closed(): void {
    clearTimeout(this.#patience);
    this.#state.close();
    this.#running.forEach(abandonCalls);
  }

  /** Answers an SMB1 NEGOTIATE that offers SMB2. It takes the place of message 0. */
  #upgrade({ bytes }: Message): boolean {
    const { credits, wire } = this.#state;
    const offer = smb2Offer(bytes);
    if (!offer || !credits.consume(0, 1)) return false;
    const body = negotiateFromSmb1(this.#state, offer);
    wire.send(unrequested(CommandCode.NEGOTIATE, { credits: credits.grant(1) }, body));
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
    if (this.#state.wire.closed) abandonCalls(compound);
    else this.#patience ??= setTimeout(() => this.#reassure(), PATIENCE_MS).unref();
    try {
      await running;
    } finally {
      const last = this.#running.pop() as Compound;
      if (last !== compound) this.#running[this.#running.indexOf(compound)] = last;
    }
  }

  #admit(compound: Unpacked): Compound | undefined {
    if (this.#state.wire.closed) return undefined;
    if (typeof compound !== "string" && compound.calls.length === 1 && this.#state.dialect) {
      const call = compound.calls[0];
      if (call?.header.command === CommandCode.CANCEL) return this.#cancel(call);
    }
    const fault = typeof compound === "string" ? compound : this.#takeMessageIds(compound);
    if (fault === undefined) return compound as Compound;
    this.#state.abandon(fault);
    return undefined;
  }

  #takeMessageIds({ calls }: Compound): string | undefined {
    const { credits, dialect } = this.#state;
    for (const { header } of calls) {
      const negotiates = header.command === CommandCode.NEGOTIATE;
      if (negotiates ? dialect || calls.length > 1 : !dialect) return "NEGOTIATE must come first, and once";
      const charge = dialect > Dialect.SMB_2_0_2 ? Math.max(header.creditCharge, 1) : 1;
      if (!credits.consume(header.messageId, charge)) return "a message id is used twice or was not granted";
    }
    return undefined;
  }

  /** CANCEL (MS-SMB2 3.3.5.16) has no reply, and no message id of its own. Clients need not sign it. */
  #cancel({ header, sealer, verifiedBy }: Call): undefined {
    const signer = this.#state.channels.get(header.sessionId)?.signer;
    if (header.flags & Flag.SIGNED && !sealer && signer && verifiedBy !== signer) return;
    const matches = (call: Call): boolean =>
      header.flags & Flag.ASYNC_COMMAND
        ? call.asyncId !== 0 && call.asyncId === header.processId
        : call.header.messageId === header.messageId;
    for (const { calls } of this.#running) calls.find(matches)?.cancel();
    // Clients expect the cancelled request's reply before the next one's, and it takes a moment to unwind.
    const turn = Promise.all([nextTurn(), this.#lastInLine]).finally(() => {
      if (this.#lastInLine === turn) this.#lastInLine = undefined;
    });
    this.#lastInLine = turn;
    turn.catch(() => {});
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
