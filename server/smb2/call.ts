import { performance } from "node:perf_hooks";
import type { Waiting } from "../async/waiting.ts";
import type { Sealer } from "../auth/sealer.ts";
import type { Signer } from "../auth/signer.ts";
import type { Core } from "../core/core.ts";
import type { Ofile } from "../core/model/ofile.ts";
import type { Session } from "../core/model/session.ts";
import type { Tree } from "../core/model/tree.ts";
import type { Pipe } from "../rpc/index.ts";
import type { Message } from "../transport/protocol.ts";
import { u32At } from "../wire/fields.ts";
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { FileRequest, PipeRequest } from "./command.ts";
import type { ConnectionState } from "./connection-state.ts";
import { CREDIT_SIZE, Dialect, MAX_LISTING, maxPayload } from "./dialect.ts";
import { HandleOrder } from "./handle-order.ts";
import { CommandCode, decodeHeader, Flag, type Header, HEADER_SIZE } from "./header.ts";
import type { Channel } from "./logon.ts";
import { type Entry, entryFor } from "./table.ts";

export const NO_FILE = -1;
/** What a reply buffer keeps free before it, for the headers and the body. */
export const HEADROOM = 256;

/** One request from its arrival to its final reply. Commands see it through the interfaces of `command.ts`. */
export class Call implements FileRequest, PipeRequest, Waiting {
  readonly connection: ConnectionState;
  readonly core: Core;
  readonly message: Message;
  /** Set if the message came encrypted, and so its reply is. */
  readonly sealer: Sealer | undefined;
  /** Its own part of the message. */
  readonly bytes: Buffer;
  readonly header: Header;
  readonly entry: Entry;
  readonly body: Reader;
  readonly startedAt = performance.now();
  readonly waiting: Waiting = this;
  channel: Channel | undefined;
  foundTree: Tree | undefined;
  foundFile: Ofile | undefined;
  fileId = NO_FILE;
  /** Set once an interim reply has been sent. */
  asyncId = 0;
  parked = false;
  /** Whether its reply fits in what was reserved for its message. */
  hasRoom = true;
  /** Whose signature a lone request was found to have, before its turn. */
  verifiedBy: Signer | undefined;
  signer: Signer | undefined;
  onReply: ((bytes: Buffer) => void) | undefined;
  afterReply: (() => void) | undefined;
  /** The memory of `replyBuffer`, with room for headers before it. */
  replyMemory: Buffer | undefined;
  readonly #onPending: (call: Call) => void;
  #turn: HandleOrder | undefined;
  #abort: AbortController | undefined;

  constructor(
    connection: ConnectionState,
    message: Message,
    sealer: Sealer | undefined,
    bytes: Buffer,
    onPending: (call: Call) => void,
  ) {
    this.connection = connection;
    this.core = connection.core;
    this.message = message;
    this.sealer = sealer;
    this.#onPending = onPending;
    this.bytes = bytes;
    this.header = decodeHeader(bytes);
    this.entry = entryFor(this.header.command);
    this.body = new Reader(bytes, HEADER_SIZE);
  }

  get dialect(): number {
    return this.connection.dialect;
  }

  get isReplay(): boolean {
    return this.dialect >= Dialect.SMB_3_0 && (this.header.flags & Flag.REPLAY_OPERATION) !== 0;
  }

  get channelSequence(): number {
    return this.dialect >= Dialect.SMB_3_0 ? this.header.status & 0xffff : 0;
  }

  /** How much its reply may hold. */
  get outputSize(): number {
    const { outputSizeAt } = this.entry;
    if (outputSizeAt === undefined || HEADER_SIZE + outputSizeAt + 4 > this.bytes.length) return 0;
    const most = this.header.command === CommandCode.QUERY_DIRECTORY ? MAX_LISTING : maxPayload(this.dialect);
    return Math.min(u32At(this.bytes, HEADER_SIZE + outputSizeAt), most);
  }

  get session(): Session {
    if (!this.channel?.ready) throw new SmbError(Status.USER_SESSION_DELETED);
    return this.channel.logon.session;
  }

  get tree(): Tree {
    if (!this.foundTree) throw new SmbError(Status.NETWORK_NAME_DELETED);
    return this.foundTree;
  }

  get ofile(): Ofile {
    return this.findFile();
  }

  get pipe(): Pipe {
    const pipe = this.findPipe();
    if (!pipe) throw new SmbError(Status.FILE_CLOSED);
    return pipe;
  }

  get signal(): AbortSignal {
    return (this.#abort ??= new AbortController()).signal;
  }

  findFile(): Ofile {
    // It may have been closed, or have gone to another session, while this request waited for its turn.
    if (this.foundFile?.caller?.session !== this.session) throw new SmbError(Status.FILE_CLOSED);
    return this.foundFile;
  }

  findPipe(): Pipe | undefined {
    return this.foundFile ? undefined : this.channel?.logon.pipes.get(this.foundTree, this.fileId);
  }

  addPipe(pipe: Pipe): number {
    if (!this.channel) throw new SmbError(Status.USER_SESSION_DELETED);
    this.fileId = this.channel.logon.pipes.add(this.tree, pipe);
    return this.fileId;
  }

  closePipe(): void {
    this.channel?.logon.pipes.close(this.fileId);
  }

  opened(id: number): void {
    this.fileId = id;
    this.foundFile = this.core.openFiles.get(id);
    if (this.foundFile) HandleOrder.of(this.foundFile).begin(this.channelSequence);
  }

  replyBuffer(size: number): Buffer {
    this.replyMemory = this.message.buffer(HEADROOM + size);
    return this.replyMemory.subarray(HEADROOM);
  }

  checkPayload(size: number): void {
    if (size > maxPayload(this.dialect) || size > Math.max(this.header.creditCharge, 1) * CREDIT_SIZE) {
      throw new SmbError(Status.INVALID_PARAMETER, "a request is larger than its credits or the negotiated limit");
    }
  }

  /** The request waits for another client, so the ones behind it on its handle go ahead. */
  pending(): void {
    this.endTurn();
    this.#onPending(this);
  }

  cancel(reason = new SmbError(Status.CANCELLED)): void {
    (this.#abort ??= new AbortController()).abort(reason);
  }

  takeTurn(order: HandleOrder, overlaps: boolean): Promise<void> | undefined {
    this.#turn = order;
    return order.enter(overlaps);
  }

  endTurn(): void {
    this.#turn?.leave();
    this.#turn = undefined;
  }
}
