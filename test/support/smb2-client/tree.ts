import { CommandCode, Flag } from "../../../server/smb2/header.ts";
import { Reader } from "../../../server/wire/reader.ts";
import { Status } from "../../../server/wire/status.ts";
import { check, type Reply, type Sent, type Smb2Client } from "./client.ts";
import * as requests from "./requests.ts";
import type { Smb2Session } from "./session.ts";

export type Handle = ReturnType<typeof parseCreate>;
type Args<Name extends keyof typeof requests> = (typeof requests)[Name] extends (...args: infer A) => unknown
  ? A
  : never;

export function parseCreate({ body, bytes }: Reply) {
  const reader = new Reader(body, 2);
  const handle = {
    oplock: reader.u8(),
    action: reader.skip(1).u32(),
    creationTime: reader.u64(),
    lastAccessTime: reader.u64(),
    lastWriteTime: reader.u64(),
    changeTime: reader.u64(),
    allocationSize: reader.size(),
    size: reader.size(),
    attributes: reader.u32(),
    id: reader.skip(4).bytes(16),
    /** Each one's data, by its name. */
    contexts: new Map<string, Buffer>(),
  };
  for (const entry of entriesOf(new Reader(bytes).at(reader.u32(), reader.u32()).rest())) {
    const fields = new Reader(entry, 4);
    const name = fields.at(fields.u16(), fields.u16()).rest().toString("latin1");
    handle.contexts.set(name, fields.at(fields.skip(2).u16(), fields.u32()).rest());
  }
  return handle;
}

/** Splits a list whose entries each start with the offset of the next. */
function entriesOf(list: Buffer) {
  const entries: Buffer[] = [];
  for (let at = 0; at < list.length; at += entries[entries.length - 1].length) {
    entries.push(list.subarray(at, at + (list.readUInt32LE(at) || list.length)));
  }
  return entries;
}

/** Of QUERY_INFO, QUERY_DIRECTORY and CHANGE_NOTIFY. */
function outputOf({ body, bytes }: Reply) {
  return new Reader(bytes).at(body.readUInt16LE(2), body.readUInt32LE(4)).rest();
}

export class Smb2Tree {
  readonly session: Smb2Session;
  readonly client: Smb2Client;
  readonly id: number;
  readonly shareFlags: number;
  readonly capabilities: number;
  readonly maximalAccess: number;
  readonly #connected: Reply;

  constructor(session: Smb2Session, connected: Reply) {
    const body = new Reader(connected.body, 4);
    this.session = session;
    this.client = session.client;
    this.id = connected.treeId;
    [this.shareFlags, this.capabilities, this.maximalAccess] = [body.u32(), body.u32(), body.u32()];
    this.#connected = connected;
  }

  /** The same tree, through another channel or session. */
  through(session: Smb2Session) {
    return new Smb2Tree(session, this.#connected);
  }

  send(request: requests.RawRequest): Sent {
    return this.session.send({ treeId: this.id, ...request });
  }

  /** Related requests name their file as RELATED_FILE. */
  sendCompound(list: requests.RawRequest[], { related = true } = {}): Sent[] {
    const flagsAt = (index: number) => (related && index > 0 ? Flag.RELATED_OPERATIONS : 0);
    const all = list.map((request, index) => ({ treeId: this.id, flags: flagsAt(index), ...request }));
    return this.client.sendAll(all, this.session);
  }

  compound(list: requests.RawRequest[], options?: { related?: boolean }) {
    return Promise.all(this.sendCompound(list, options));
  }

  /** Cancels a request once it has had its interim reply. */
  async cancel(sent: Sent) {
    const asyncId = (await sent.interim).bytes.readBigUInt64LE(32);
    void this.send({ ...requests.echo(), command: CommandCode.CANCEL, messageId: sent.messageId, asyncId, credits: 0 });
  }

  async call(request: requests.RawRequest) {
    return check(await this.send(request));
  }

  async create(...args: Args<"create">) {
    return parseCreate(await this.call(requests.create(...args)));
  }

  async read(...args: Args<"read">) {
    const { body, bytes } = await this.call(requests.read(...args));
    return bytes.subarray(body[2], body[2] + body.readUInt32LE(4));
  }

  /** Gives the count. */
  async write(...args: Args<"write">) {
    return (await this.call(requests.write(...args))).body.readUInt32LE(4);
  }

  async ioctl(...args: Args<"ioctl">) {
    const { body, bytes } = await this.call(requests.ioctl(...args));
    return new Reader(bytes).at(body.readUInt32LE(32), body.readUInt32LE(36)).rest();
  }

  async queryInfo(...args: Args<"queryInfo">) {
    return outputOf(await this.call(requests.queryInfo(...args)));
  }

  /** One page of raw entries, which is empty at the end. */
  async queryDirectory(...args: Args<"queryDirectory">) {
    const reply = await this.call(requests.queryDirectory(...args));
    return reply.status === Status.NO_MORE_FILES ? [] : entriesOf(outputOf(reply));
  }

  /** Every name in a folder that matches. */
  async list(path = "", pattern = "*") {
    const folder = await this.create(path, { access: 1, options: 1 });
    const names: string[] = [];
    try {
      for (;;) {
        const page = await this.queryDirectory(folder, pattern, { fileClass: 12 });
        if (page.length === 0) return names;
        names.push(...page.map((entry) => entry.toString("utf16le", 12, 12 + entry.readUInt32LE(8))));
      }
    } finally {
      await this.close(folder);
    }
  }

  close = (...args: Args<"close">) => this.call(requests.close(...args));
  flush = (...args: Args<"flush">) => this.call(requests.flush(...args));
  lock = (...args: Args<"lock">) => this.call(requests.lock(...args));
  setInfo = (...args: Args<"setInfo">) => this.call(requests.setInfo(...args));
  rename = (...args: Args<"rename">) => this.call(requests.rename(...args));
  acknowledgeOplock = (...args: Args<"acknowledgeOplock">) => this.call(requests.acknowledgeOplock(...args));
  acknowledgeLease = (...args: Args<"acknowledgeLease">) => this.call(requests.acknowledgeLease(...args));
}
