import type { Waiting } from "../async/waiting.ts";
import type { Message } from "../transport/protocol.ts";
import { type SmbError, Status } from "../wire/status.ts";
import { encodeBlock } from "./blocks.ts";
import { Com } from "./codes.ts";
import type { ConnectionState } from "./connection-state.ts";
import type { Handle } from "./handles.ts";
import { encodeHeader, Flags, Flags2, type Header } from "./header.ts";
import { Strings } from "./strings.ts";

/** One message and its reply: what the commands of an AndX chain share. */
export class Exchange implements Waiting {
  readonly connection: ConnectionState;
  readonly message: Message;
  readonly header: Header;
  readonly strings: Strings;
  /** Whether the connection was signing when it arrived. */
  readonly signed: boolean;
  readonly sequence: number;
  /** The reply's header. Later commands of a chain use the ids that earlier ones put here. */
  readonly reply: { -readonly [Field in keyof Header]: Header[Field] };
  /** What an earlier command of the chain opened. */
  opened: Handle | undefined;
  #controller: AbortController | undefined;
  #hasTurn = false;
  #parked = false;

  constructor(connection: ConnectionState, message: Message, header: Header) {
    this.connection = connection;
    this.message = message;
    this.header = header;
    this.strings = new Strings(
      (header.flags2 & Flags2.UNICODE) !== 0,
      connection.core.settings.config.protocol.codePage,
    );
    this.signed = connection.signer !== undefined;
    this.sequence = connection.signer?.nextSequence(header.command === Com.NT_CANCEL) ?? 0;
    this.reply = { ...header, flags: Flags.REPLY | (header.flags & Flags.CASE_INSENSITIVE) };
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  cancel(reason?: SmbError): void {
    this.#controller ??= new AbortController();
    this.#controller.abort(reason);
  }

  /** SMB1 has no interim replies. The request only lets those behind it go first. */
  pending(): void {
    this.endTurn();
    this.#parked ||= this.connection.waiting.admit(this);
    if (this.#parked) this.message.park();
  }

  end(): void {
    this.endTurn();
    if (this.#parked) this.connection.waiting.leave();
  }

  takeTurn(shared = false): Promise<void> | undefined {
    this.endTurn();
    this.#hasTurn = true;
    return this.connection.order.enter(shared);
  }

  endTurn(): void {
    if (this.#hasTurn) this.connection.order.leave();
    this.#hasTurn = false;
  }

  send(body: Buffer[], status: number = Status.SUCCESS): void {
    const header = encodeHeader(this.reply, status);
    this.connection.signer?.sign(header, body, this.sequence + 1);
    this.connection.wire.send(header, ...body);
  }

  fail(status: number): void {
    this.send(encodeBlock({}), status);
  }
}
