import { createHmac, randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { md4 } from "hash-wasm";
import iconv from "iconv-lite";
import { Com } from "../../../server/smb1/codes.ts";
import { Flags2 } from "../../../server/smb1/header.ts";
import { Reader } from "../../../server/wire/reader.ts";
import { statusName } from "../../../server/wire/status.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { until } from "../process.ts";

export interface ClientOptions {
  dialects?: string[];
  unicode?: boolean;
  ntStatus?: boolean;
  longNames?: boolean;
  maxBuffer?: number;
  codePage?: string;
}

interface Reply {
  command: number;
  status: string;
  tid: number;
  uid: number;
  mid: number;
  words: Reader;
  bytes: Buffer;
  message: Buffer;
}

const NOTHING: Buffer = Buffer.alloc(0);
const LEVEL_II_OPLOCKS = 0x80;
export const OPLOCK_BREAK_MID = 0xffff;

export function block(words: Writer = new Writer(), bytes = NOTHING) {
  return new Writer()
    .u8(words.length / 2)
    .bytes(words.finish())
    .u16(bytes.length & 0xffff)
    .bytes(bytes)
    .finish();
}

export const andx = (next: number = Com.NO_ANDX_COMMAND, offset = 0) => new Writer().u16(next).u16(offset);

function decode(message: Buffer): Reply {
  const end = 33 + message.readUInt8(32) * 2;
  const nt = message.readUInt16LE(10) & Flags2.NT_STATUS;
  const status = message.readUInt32LE(5);
  return {
    command: message.readUInt8(4),
    status: nt || status === 0 ? statusName(status) : `${status & 0xff}/${status >>> 16}`,
    tid: message.readUInt16LE(24),
    uid: message.readUInt16LE(28),
    mid: message.readUInt16LE(30),
    words: new Reader(message.subarray(33, end)),
    bytes: message.subarray(end + 2),
    message,
  };
}

export class Smb1Client {
  uid = 0;
  tid = 0;
  pid = 1;
  negotiated!: Reply;
  readonly options: Required<ClientOptions>;
  /** Every message, in order. */
  readonly traffic: { sent: boolean; message: Buffer }[] = [];
  readonly socket: Socket;
  readonly #replies: Reply[] = [];
  #wake: (() => void)[] = [];
  #mid = 0;

  constructor(socket: Socket, options: ClientOptions) {
    const defaults = { dialects: ["NT LM 0.12"], maxBuffer: 0xffff, codePage: "cp437" };
    this.options = { ...defaults, unicode: true, ntStatus: true, longNames: true, ...options };
    this.socket = socket.setNoDelay();
    let received = NOTHING;
    const wake = () => this.#wake.splice(0).forEach((resume) => resume());
    socket.on("error", () => {}).on("close", wake);
    socket.on("data", (data: Buffer) => {
      received = Buffer.concat([received, data]);
      while (received.length >= 4 && received.length >= 4 + received.readUInt32BE()) {
        const message = received.subarray(4, 4 + received.readUInt32BE());
        received = received.subarray(4 + message.length);
        this.traffic.push({ sent: false, message });
        this.#replies.push(decode(message));
      }
      wake();
    });
  }

  static async negotiate({ host, port }: { host: string; port: number }, options: ClientOptions = {}) {
    const socket = connect(port, host);
    await once(socket, "connect");
    const client = new Smb1Client(socket, options);
    const names = Buffer.from(client.options.dialects.map((name) => `\x02${name}\0`).join(""));
    client.negotiated = await client.request(Com.NEGOTIATE, undefined, names);
    return client;
  }

  text(value: string) {
    return this.options.unicode
      ? Buffer.from(`${value}\0`, "utf16le")
      : iconv.encode(`${value}\0`, this.options.codePage);
  }

  decode(bytes: Buffer) {
    return this.options.unicode ? bytes.toString("utf16le") : iconv.decode(bytes, this.options.codePage);
  }

  /** A message's data: `first`, and then aligned strings. */
  strings(first: Buffer, ...values: string[]) {
    const pad = Buffer.alloc(this.options.unicode && first.length % 2 === 0 ? 1 : 0);
    return Buffer.concat([first, pad, ...values.map((value) => this.text(value))]);
  }

  /** The data of the older commands: each path follows a buffer format. */
  paths(...values: string[]) {
    return values.reduce((bytes, value) => this.strings(Buffer.concat([bytes, Buffer.of(4)]), value), NOTHING);
  }

  /** Sends a header and `body`, and gives the message's id. */
  send(command: number, body: Buffer, mid = ++this.#mid) {
    const { unicode, ntStatus, longNames } = this.options;
    const flags2 =
      (unicode ? Flags2.UNICODE : 0) | (ntStatus ? Flags2.NT_STATUS : 0) | (longNames ? Flags2.LONG_NAMES : 0);
    const writer = new Writer().u32(0x424d53ff).u8(command).u32(0).u8(0x08).u16(flags2).zeros(12);
    const message = writer.u16(this.tid).u16(this.pid).u16(this.uid).u16(mid).bytes(body).finish();
    const length = Buffer.alloc(4);
    length.writeUInt32BE(message.length);
    this.traffic.push({ sent: true, message });
    this.socket.write(Buffer.concat([length, message]));
    return mid;
  }

  async reply(mid: number): Promise<Reply> {
    for (;;) {
      const index = this.#replies.findIndex((reply) => reply.mid === mid);
      if (index >= 0) return this.#replies.splice(index, 1)[0] as Reply;
      if (this.socket.closed) throw new Error("the server hung up");
      await new Promise<void>((resume) => this.#wake.push(resume));
    }
  }

  request(command: number, words?: Writer, bytes?: Buffer) {
    return this.reply(this.send(command, block(words, bytes)));
  }

  /** With NTLMv2 and no extended security, unless other responses are given. */
  async logOn({ name, password }: { name: string; password: string }, responses?: [lm: Buffer, nt: Buffer]) {
    const hmac = (key: Buffer, ...parts: Buffer[]) => createHmac("md5", key).update(Buffer.concat(parts)).digest();
    const hash = Buffer.from(await md4(Buffer.from(password, "utf16le")), "hex");
    const key = hmac(hash, Buffer.from(`${name.toUpperCase()}DOMAIN`, "utf16le"));
    const blob = new Writer().u16(0x0101).zeros(14).bytes(randomBytes(8)).zeros(8).finish();
    const [lm, nt] = responses ?? [
      NOTHING,
      Buffer.concat([hmac(key, this.negotiated.bytes.subarray(0, 8), blob), blob]),
    ];
    const words = andx().u16(this.options.maxBuffer).u16(50).u16(1).u32(0);
    if (this.negotiated.words.buffer.length === 34) words.u16(lm.length).u16(nt.length).u32(0).u32(LEVEL_II_OPLOCKS);
    else words.u16(lm.length + nt.length).u32(0);
    const reply = await this.request(
      Com.SESSION_SETUP_ANDX,
      words,
      this.strings(Buffer.concat([lm, nt]), name, "DOMAIN", "", ""),
    );
    this.uid = reply.uid;
    return reply;
  }

  async treeConnect(share: string) {
    const bytes = Buffer.concat([this.strings(Buffer.of(0), `\\\\server\\${share}`), Buffer.from("?????\0")]);
    const reply = await this.request(Com.TREE_CONNECT_ANDX, andx().u16(0).u16(1), bytes);
    this.tid = reply.tid;
    return reply;
  }

  hungUp() {
    return until("the server hangs up", () => this.socket.closed);
  }

  disconnect() {
    this.socket.destroy();
  }
}
