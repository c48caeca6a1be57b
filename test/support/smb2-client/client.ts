import { randomBytes } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { connect, type Socket } from "node:net";
import { Dialect } from "../../../server/smb2/dialect.ts";
import { CommandCode, decodeHeader, encodeHeader, Flag, type Header } from "../../../server/smb2/header.ts";
import { Reader } from "../../../server/wire/reader.ts";
import { SmbError, Status } from "../../../server/wire/status.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { CIPHERS, type Cipher, SIGNING, type Signing, sha512 } from "./crypto.ts";
import type { RawRequest } from "./requests.ts";
import { type LoginOptions, Smb2Session } from "./session.ts";

export interface ClientOptions {
  dialect?: number;
  /** The same GUID on a new connection is the same client, with the same leases. */
  guid?: Buffer;
  signing?: Signing;
  cipher?: Cipher;
  /** The host that it says it dialled, in SMB 3.1.1. */
  netName?: string;
}

export interface Reply extends Header {
  /** From its header on, which is what offsets count from. */
  bytes: Buffer;
  /** After the header. */
  body: Buffer;
  encrypted: boolean;
}

export interface Sent extends Promise<Reply> {
  /** The request, as it was signed. */
  bytes: Buffer;
  messageId: number;
  /** Settles when STATUS_PENDING arrives. */
  interim: Promise<Reply>;
}

type Break = { reply: Reply } & (
  | { kind: "oplock"; id: Buffer; level: number }
  | { kind: "lease"; key: Buffer; from: number; to: number; epoch: number; needsAcknowledgement: boolean }
);

/** Large MTU, leasing, multichannel, persistent handles, directory leasing and encryption. */
export const CAPABILITIES = 0x7e;

/** The server cannot sign the refusal of a request that it could not verify. */
const UNVERIFIED: number[] = [Status.ACCESS_DENIED, Status.USER_SESSION_DELETED, Status.INVALID_PARAMETER];

export function check(reply: Reply): Reply {
  if (reply.status >= 0xc0000000) throw new SmbError(reply.status);
  return reply;
}

export function frame(message: Buffer) {
  const header = Buffer.alloc(4);
  header.writeUInt32BE(message.length);
  return Buffer.concat([header, message]);
}

export class Smb2Client {
  readonly socket: Socket;
  readonly guid: Buffer;
  readonly sessions = new Map<bigint, Smb2Session>();
  /** Those that `nextBreak` has not taken yet. */
  readonly breaks: Break[] = [];
  readonly closed: Promise<void>;
  dialect = 0;
  signing: Signing = "HMAC-SHA256";
  cipher: Cipher | undefined;
  preauthHash: Buffer = Buffer.alloc(64);
  nextMessageId = 0;
  /** Replace it to see, change or split what goes out. */
  transmit = (message: Buffer): unknown => this.socket.write(frame(message));
  readonly #events = new EventEmitter();
  readonly #awaited = new Map<
    number,
    { resolve(reply: Reply): void; reject(error: unknown): void; interim(reply: Reply): void }
  >();
  #received: Buffer = Buffer.alloc(0);

  constructor(socket: Socket, guid: Buffer = randomBytes(16)) {
    this.socket = socket.setNoDelay(true);
    this.guid = guid;
    socket.on("data", (data) => this.#receive(data)).on("error", () => {});
    this.closed = new Promise((resolve) => socket.once("close", () => resolve(this.#failAll())));
  }

  /** Without negotiating. */
  static async open({ host, port }: { host: string; port: number }, guid?: Buffer) {
    const socket = connect(port, host);
    await once(socket, "connect");
    return new Smb2Client(socket, guid);
  }

  static async connect(server: { host: string; port: number }, options: ClientOptions = {}) {
    const client = await Smb2Client.open(server, options.guid);
    check(await client.negotiate(options));
    return client;
  }

  async negotiate({
    dialect = Dialect.SMB_3_1_1,
    signing = "AES-128-GMAC",
    cipher = "aes-128-gcm",
    netName,
  }: ClientOptions = {}) {
    const modern = dialect === Dialect.SMB_3_1_1;
    const body = new Writer().u16(36).u16(1).u16(1).u16(0).u32(CAPABILITIES).bytes(this.guid);
    body
      .u32(modern ? 104 : 0)
      .u32(modern ? (netName ? 4 : 3) : 0)
      .u16(dialect);
    if (modern) {
      body.align(8).u16(1).u16(38).u32(0).u16(1).u16(32).u16(1).bytes(randomBytes(32));
      body.align(8).u16(2).u16(4).u32(0).u16(1).u16(CIPHERS.indexOf(cipher));
      body.align(8).u16(8).u16(4).u32(0).u16(1).u16(SIGNING.indexOf(signing));
      if (netName)
        body
          .align(8)
          .u16(5)
          .u16(netName.length * 2)
          .u32(0)
          .bytes(Buffer.from(netName, "utf16le"));
    }
    const sent = this.send({ command: CommandCode.NEGOTIATE, body: body.finish() });
    const reply = await sent;
    this.dialect = dialect;
    this.preauthHash = sha512(sha512(this.preauthHash, sent.bytes), reply.bytes);
    this.signing = modern ? signing : dialect >= Dialect.SMB_3_0 ? "AES-128-CMAC" : "HMAC-SHA256";
    this.cipher = modern ? cipher : dialect >= Dialect.SMB_3_0 ? "aes-128-ccm" : undefined;
    return reply;
  }

  logIn(options: LoginOptions) {
    return new Smb2Session(this).logIn(options);
  }

  send(request: RawRequest, session?: Smb2Session): Sent {
    return this.sendAll([request], session)[0];
  }

  /** One message, signed or encrypted as `session` does. */
  sendAll(requests: RawRequest[], session?: Smb2Session): Sent[] {
    const sent = requests.map((request, index) => this.#prepare(request, session, index === requests.length - 1));
    const message = Buffer.concat(sent.map(({ bytes }) => bytes));
    this.transmit(session?.encrypt ? session.seal(message) : message);
    if (this.socket.destroyed) this.#failAll();
    return sent;
  }

  async nextBreak(): Promise<Break> {
    while (this.breaks.length === 0) await once(this.#events, "break");
    return this.breaks.shift() as Break;
  }

  /** As a lost connection: nothing is closed first. */
  disconnect() {
    this.socket.destroy();
  }

  #prepare(request: RawRequest, session: Smb2Session | undefined, last: boolean): Sent {
    const { command, body, payload = 0, asyncId, treeId = 0, credits = 64, channelSequence = 0 } = request;
    const charge = Math.max(1, Math.ceil(payload / 0x10000));
    const { creditCharge = this.dialect > Dialect.SMB_2_0_2 ? charge : 0, messageId = this.nextMessageId } = request;
    if (request.messageId === undefined) this.nextMessageId += Math.max(creditCharge, 1);
    const bytes = Buffer.concat([Buffer.alloc(64), body], 64 + (last ? body.length : Math.ceil(body.length / 8) * 8));
    const flags = (request.flags ?? 0) | (asyncId ? Flag.ASYNC_COMMAND : 0);
    const ids = { messageId, processId: 0, treeId, sessionId: request.sessionId ?? session?.id ?? 0n };
    const nextCommand = last ? 0 : bytes.length;
    encodeHeader({ ...ids, creditCharge, status: channelSequence, command, credits, flags, nextCommand }, bytes, 0);
    if (asyncId) bytes.writeBigUInt64LE(asyncId, 32);
    session?.addSignature(bytes);

    let onInterim: (reply: Reply) => void;
    const interim = new Promise<Reply>((resolve) => {
      onInterim = resolve;
    });
    const reply = new Promise<Reply>((resolve, reject) => {
      if (command !== CommandCode.CANCEL) this.#awaited.set(messageId, { resolve, reject, interim: onInterim });
    });
    // A test may leave a request waiting when it disconnects.
    reply.catch(() => {});
    return Object.assign(reply, { bytes, messageId, interim });
  }

  #receive(data: Buffer) {
    this.#received = Buffer.concat([this.#received, data]);
    while (this.#received.length >= 4 && this.#received.length >= 4 + this.#received.readUIntBE(1, 3)) {
      const end = 4 + this.#received.readUIntBE(1, 3);
      const message = this.#received.subarray(4, end);
      this.#received = this.#received.subarray(end);
      const session = message[0] === 0xfd ? this.sessions.get(message.readBigUInt64LE(44)) : undefined;
      for (let rest = session?.unseal(message) ?? message; rest.length > 0; ) {
        const header = decodeHeader(rest);
        const bytes = rest.subarray(0, header.nextCommand || rest.length);
        rest = rest.subarray(bytes.length);
        this.#deliver({ ...header, bytes, body: bytes.subarray(64), encrypted: !!session });
      }
    }
  }

  #deliver(reply: Reply) {
    if (!Number.isSafeInteger(reply.messageId)) {
      this.breaks.push(parseBreak(reply));
      this.#events.emit("break");
      return;
    }
    const awaited = this.#awaited.get(reply.messageId);
    if (reply.status === Status.PENDING) return awaited?.interim(reply);
    this.#awaited.delete(reply.messageId);
    // A login checks its own replies, once it has the key.
    const checked =
      reply.flags & Flag.SIGNED && reply.command !== CommandCode.SESSION_SETUP && !UNVERIFIED.includes(reply.status);
    if (checked && !this.sessions.get(reply.sessionId)?.verifies(reply.bytes)) {
      return awaited?.reject(new Error("a reply has a wrong signature"));
    }
    awaited?.resolve(reply);
  }

  #failAll() {
    for (const awaited of this.#awaited.values()) awaited.reject(new Error("the connection is closed"));
    this.#awaited.clear();
  }
}

function parseBreak(reply: Reply): Break {
  const body = new Reader(reply.body);
  if (body.u16() === 24) return { reply, kind: "oplock", level: body.u8(), id: body.skip(5).bytes(16) };
  const [epoch, needsAcknowledgement] = [body.u16(), body.u32() === 1];
  return { reply, kind: "lease", epoch, needsAcknowledgement, key: body.bytes(16), from: body.u32(), to: body.u32() };
}
