import type { Socket } from "node:net";
import { performance } from "node:perf_hooks";
import { andThen, orElse } from "../async/soon.ts";
import type { Settings } from "../core/model/settings.ts";
import { addon } from "../native/addon.ts";
import type { Metrics } from "../telemetry/metrics.ts";
import type { Reporter } from "../telemetry/reporter.ts";
import { Account, type Budget } from "./budget.ts";
import type { BufferPool } from "./buffer-pool.ts";
import { isSmb1, refuseSmb1, smb2Offer } from "./first-message.ts";
import { FRAME_HEADER_SIZE, FrameDecoder, frameHeader, type FrameSink, FrameType } from "./frame-decoder.ts";
import { PooledMessage } from "./message.ts";
import type { Protocol, Protocols, Wire } from "./protocol.ts";
import { adopt, bytesSent, plainAddress } from "./socket.ts";
import type { Logger } from "pino";

/** What the transport uses of the server. */
export interface TransportParts {
  readonly settings: Settings;
  readonly log: Logger;
  readonly metrics: Metrics;
  readonly reporter: Reporter;
}

/** What the links of one listener share. */
export interface Hub {
  readonly parts: TransportParts;
  readonly protocols: Protocols;
  readonly pool: BufferPool;
  readonly requests: Budget;
  readonly replies: Budget;
  closed(link: Link): void;
}

/** It holds a Kerberos ticket, which a client may try before NTLM. */
const MAX_SIZE_BEFORE_LOGIN = 0x10000;
/** What a request costs in objects, however short it is. */
const MESSAGE_OVERHEAD = 4096;

/** Moving this much of a large message counts as finishing a small one, or every slow link would seem stalled. */
const PROGRESS_BYTES = 0x100000;
const LINGER_MS = 2000;
/** Every socket reads into this, unless it is in the middle of a frame. Each read is decoded at once. */
const scratch = Buffer.allocUnsafeSlow(16 * 1024);

const addLength = (sum: number, part: Buffer): number => sum + part.length;

/** One TCP connection: frames in and out, within the server's budgets. */
export class Link implements Wire, FrameSink {
  readonly address: string;
  readonly localAddress: string;
  readonly openedAt = performance.now();
  readonly hub: Hub;
  readonly requests: Account;
  readonly replies: Account;
  /** Settles once the socket is closed. */
  readonly ended: Promise<void>;
  closed = false;
  hasLoggedIn = false;
  readonly #socket: Socket;
  readonly #fd: number;
  readonly #decoder = new FrameDecoder(this);
  #protocol: Protocol | undefined;
  #maxMessageSize = MAX_SIZE_BEFORE_LOGIN;
  #receiving: PooledMessage | undefined;
  #claimed = false;
  #working = 0;
  #stopping = false;
  #writesBegun = 0;
  #writesDone = 0;
  #framesReceived = 0;
  #progressSeen = -1;
  readonly #afterWrites: { write: number; message: PooledMessage }[] = [];

  constructor(hub: Hub, accepted: Socket) {
    this.hub = hub;
    this.requests = new Account(hub.requests);
    this.replies = new Account(hub.replies);
    this.address = plainAddress(accepted.remoteAddress);
    this.localAddress = plainAddress(accepted.localAddress);
    const { socket, fd } = adopt(accepted, {
      buffer: () => this.#decoder.gap ?? scratch,
      callback: (count, buffer) => {
        if (this.closed) return true;
        if (buffer === scratch) this.#decoder.push(scratch, count);
        else this.#decoder.advance(count);
        return this.closed || !this.#decoder.holding;
      },
    });
    this.#socket = socket;
    this.#fd = fd;
    this.#socket.on("error", (error) => this.drop(error.message));
    this.#socket.on("end", () => this.close("the client hung up"));
    this.ended = new Promise((resolve) => this.#socket.once("close", () => resolve(this.#socketClosed())));
  }

  loggedIn(maxMessageSize: number): void {
    this.hasLoggedIn = true;
    this.#maxMessageSize = maxMessageSize;
  }

  send(...parts: Buffer[]): void {
    this.#write(FrameType.MESSAGE, parts);
  }

  close(reason: string): void {
    if (!this.#end(reason)) return;
    // Unread requests would turn the close into a reset, which can destroy the last replies.
    this.#socket.end().resume();
    const linger = setTimeout(() => this.#socket.destroy(), LINGER_MS);
    this.#socket.once("close", () => clearTimeout(linger));
  }

  /** Closes at once, whatever is unsent. */
  drop(reason: string): void {
    this.#end(reason);
    this.#socket.destroy();
  }

  /** Closes the socket, and does nothing else before the next turn of the event loop. */
  sever(): void {
    this.#socket.destroy();
  }

  /** Takes no more requests, and closes when those in flight are answered. */
  stop(): void {
    this.#stopping = true;
    this.#closeIfStopped();
  }

  /** Whether it holds memory for a client that has made no progress in sending or reading since the last call. */
  isStalled(): boolean {
    const bytes = this.#socket.bytesRead + bytesSent(this.#socket);
    const progress = this.#writesDone + this.#framesReceived + Math.floor(bytes / PROGRESS_BYTES);
    const moved = progress !== this.#progressSeen;
    this.#progressSeen = progress;
    const holds = this.requests.held + this.replies.held > 2 * this.hub.replies.limits.floor;
    return holds && !moved && (this.#receiving !== undefined || this.#writesDone < this.#writesBegun || !this.#working);
  }

  allocate(type: number, length: number): Buffer | undefined {
    if (this.closed || this.#stopping) return undefined;
    if (type !== FrameType.MESSAGE && type !== FrameType.SESSION_REQUEST && type !== FrameType.KEEP_ALIVE) {
      this.drop("it does not speak SMB");
      return undefined;
    }
    if (length > this.#maxMessageSize) {
      this.hub.parts.metrics.refusal("messageSize");
      this.hub.parts.log.warn({ client: this.address, length }, "dropped a client whose message is too large");
      this.drop("a message is too large");
      return undefined;
    }
    const cost = length + MESSAGE_OVERHEAD;
    const wait = this.#claimed ? undefined : this.requests.claim(cost);
    this.#claimed = false;
    if (wait) {
      void wait.then(() => this.#resume(cost));
      return undefined;
    }
    this.#receiving = new PooledMessage(this, length, cost);
    return this.#receiving.bytes;
  }

  frame(type: number): void {
    const message = this.#receiving;
    if (!message) return;
    this.#receiving = undefined;
    this.#framesReceived++;
    this.#working++;
    if (type === FrameType.SESSION_REQUEST && this.#framesReceived === 1) this.#write(FrameType.POSITIVE_RESPONSE, []);
    if (type === FrameType.MESSAGE && !this.closed) this.#deliver(message);
    else this.#finish(message);
  }

  /** A message has been answered, or has begun to wait. */
  rested(): void {
    this.#working--;
    this.#closeIfStopped();
  }

  #deliver(message: PooledMessage): void {
    const handling = orElse(() => {
      this.#protocol ??= this.#chooseProtocol(message.bytes);
      return this.#protocol?.receive(message);
    }, this.#failed);
    void andThen(handling, () => this.#finish(message));
  }

  readonly #failed = (error: unknown): void => {
    this.hub.parts.reporter.report("handling a message", error);
    this.close("a message could not be handled");
  };

  #chooseProtocol(first: Buffer): Protocol | undefined {
    const { parts, protocols } = this.hub;
    if (!isSmb1(first) || smb2Offer(first)) return protocols.smb2(this);
    if (parts.settings.config.protocol.smb1) return protocols.smb1(this);
    parts.metrics.refusal("smb1");
    parts.log.warn({ client: this.address }, "refused a client that speaks only SMB1: protocol.smb1 turns it on");
    this.send(refuseSmb1(first));
    this.close("SMB1 is off");
    return undefined;
  }

  #finish(message: PooledMessage): void {
    message.rest();
    if (this.#writesDone === this.#writesBegun) message.free();
    else this.#afterWrites.push({ write: this.#writesBegun, message });
  }

  /** A stream's bookkeeping costs more than the system call, so the socket's stream gets only what has to wait. */
  #write(type: number, parts: Buffer[]): void {
    if (this.closed) return;
    const length = parts.reduce(addLength, 0);
    const header = frameHeader(type, length);
    const free = this.#writesDone === this.#writesBegun++ && !this.#socket.destroyed;
    let sent = free ? addon.sendNow(this.#fd, header, ...parts) : 0;
    if (sent === FRAME_HEADER_SIZE + length) {
      this.#writesDone++;
      return;
    }
    const head = Buffer.allocUnsafe(FRAME_HEADER_SIZE);
    head.writeUInt32BE(header);
    this.#socket.cork();
    [head, ...parts].forEach((part, index) => {
      this.#socket.write(part.subarray(sent), index === parts.length ? this.#written : undefined);
      sent = Math.max(0, sent - part.length);
    });
    this.#socket.uncork();
  }

  /** Node calls it for a failed write too. */
  readonly #written = (): void => {
    this.#writesDone++;
    while ((this.#afterWrites[0]?.write ?? Infinity) <= this.#writesDone) this.#afterWrites.shift()?.message.free();
  };

  #resume(cost: number): void {
    if (this.closed || this.#stopping) {
      this.requests.release(cost);
      return;
    }
    this.#claimed = true;
    this.#decoder.resume();
    if (!this.#decoder.holding) this.#socket.resume();
  }

  #closeIfStopped(): void {
    if (this.#stopping && this.#working === 0) this.close("the server is stopping");
  }

  #end(reason: string): boolean {
    if (this.closed) return false;
    this.closed = true;
    this.hub.parts.log.debug({ client: this.address }, `connection closed: ${reason}`);
    try {
      this.#protocol?.closed();
    } catch (error) {
      this.hub.parts.reporter.report("closing a connection", error);
    }
    return true;
  }

  #socketClosed(): void {
    this.#end("the socket was closed");
    this.#receiving?.free();
    this.#receiving = undefined;
    this.hub.closed(this);
  }
}
