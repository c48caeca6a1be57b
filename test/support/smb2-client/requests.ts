/** The body of each request. Offsets count from its 64-byte header. */
import { CommandCode } from "../../../server/smb2/header.ts";
import { Writer } from "../../../server/wire/writer.ts";

export interface RawRequest {
  command: number;
  body: Buffer;
  /** The larger of its input and its output, which sets its credit charge. */
  payload?: number;
  flags?: number;
  channelSequence?: number;
  /** These replace what the client would choose. */
  messageId?: number;
  creditCharge?: number;
  credits?: number;
  sessionId?: bigint;
  treeId?: number;
  asyncId?: bigint;
}

/** A handle, or its 16 bytes. */
type FileRef = { id: Buffer } | Buffer;
export type Context = [name: string | Buffer, data: Buffer];

export interface CreateOptions {
  /** The default is GENERIC_ALL. */
  access?: number;
  /** The default is to share everything. */
  shareAccess?: number;
  /** The default is OPEN. */
  disposition?: number;
  options?: number;
  attributes?: number;
  oplock?: number;
  contexts?: Context[];
}

export const Disposition = { SUPERSEDE: 0, OPEN: 1, CREATE: 2, OPEN_IF: 3, OVERWRITE: 4, OVERWRITE_IF: 5 };
export const OplockLevel = { NONE: 0, II: 1, EXCLUSIVE: 8, BATCH: 9, LEASE: 0xff };
export const LockFlag = { SHARED: 1, EXCLUSIVE: 2, UNLOCK: 4, FAIL_IMMEDIATELY: 0x10 };
export const RELATED_FILE = Buffer.alloc(16, 0xff);

const NONE = Buffer.alloc(0);
const idOf = (file: FileRef) => ("id" in file ? file.id : file);
const start = (size: number) => new Writer().u16(size);

function request(command: number, writer: Writer, payload = 0): RawRequest {
  return { command, body: Buffer.concat([writer.finish()], Math.max(writer.length, writer.finish()[0])), payload };
}

export const contexts = {
  maximalAccess: (): Context => ["MxAc", NONE],
  onDiskId: (): Context => ["QFid", NONE],
  /** `state` has R = 1, H = 2, W = 4. An epoch makes it version 2. */
  lease: (key: Buffer, state: number, epoch?: number, parentKey?: Buffer): Context => {
    const data = new Writer()
      .bytes(key)
      .u32(state)
      .u32(parentKey ? 4 : 0)
      .zeros(8);
    return ["RqLs", (epoch === undefined ? data : data.bytes(parentKey ?? Buffer.alloc(16)).u32(epoch)).finish()];
  },
  durable: (): Context => ["DHnQ", Buffer.alloc(16)],
  reconnect: (file: FileRef): Context => ["DHnC", idOf(file)],
  durableV2: (guid: Buffer, { timeoutMs = 0, persistent = false } = {}): Context => [
    "DH2Q",
    new Writer()
      .u32(timeoutMs)
      .u32(persistent ? 2 : 0)
      .zeros(8)
      .bytes(guid)
      .finish(),
  ],
  reconnectV2: (file: FileRef, guid: Buffer, { persistent = false } = {}): Context => [
    "DH2C",
    new Writer()
      .bytes(idOf(file))
      .bytes(guid)
      .u32(persistent ? 2 : 0)
      .finish(),
  ],
};

function encodeContexts(list: Context[]) {
  const parts = list.map(([label, data], index) => {
    const name = Buffer.from(label);
    const dataOffset = data.length > 0 ? 16 + Math.ceil(name.length / 8) * 8 : 0;
    const entry = new Writer().u32(0).u16(16).u16(name.length).u16(0).u16(dataOffset).u32(data.length);
    entry.bytes(name).align(8).bytes(data);
    return (index === list.length - 1 ? entry : entry.align(8).setU32(0, entry.length)).finish();
  });
  return Buffer.concat(parts);
}

/** `path` may use either kind of slash. */
export function create(path: string, wanted: CreateOptions = {}) {
  const { access = 0x10000000, shareAccess = 7, disposition = 1, options = 0, attributes = 0 } = wanted;
  const list = encodeContexts(wanted.contexts ?? []);
  const leased = wanted.contexts?.some(([name]) => name === "RqLs");
  const body = start(57)
    .u8(0)
    .u8(wanted.oplock ?? (leased ? OplockLevel.LEASE : 0));
  body.u32(2).zeros(16).u32(access).u32(attributes).u32(shareAccess).u32(disposition).u32(options);
  body
    .u16(120)
    .u16(path.length * 2)
    .u32(0)
    .u32(list.length);
  body.utf16(path.replaceAll("/", "\\"));
  if (list.length > 0)
    body
      .align(8)
      .setU32(48, 64 + body.length)
      .bytes(list);
  return request(CommandCode.CREATE, body);
}

export const echo = () => request(CommandCode.ECHO, start(4).u16(0));
export const logoff = () => request(CommandCode.LOGOFF, start(4).u16(0));
export const treeDisconnect = () => request(CommandCode.TREE_DISCONNECT, start(4).u16(0));
export const flush = (file: FileRef) => request(CommandCode.FLUSH, start(24).zeros(6).bytes(idOf(file)));

export function treeConnect(path: string) {
  return request(
    CommandCode.TREE_CONNECT,
    start(9)
      .u16(0)
      .u16(72)
      .u16(path.length * 2)
      .utf16(path),
  );
}

export function sessionSetup(token: Buffer, { binding = false, previous = 0n, securityMode = 1 } = {}) {
  const body = start(25).u8(Number(binding)).u8(securityMode).zeros(8);
  return request(CommandCode.SESSION_SETUP, body.u16(88).u16(token.length).u64(previous).bytes(token));
}

export function close(file: FileRef, flags = 0) {
  return request(CommandCode.CLOSE, start(24).u16(flags).u32(0).bytes(idOf(file)));
}

export function read(file: FileRef, offset: number | bigint = 0, length = 0x10000) {
  return request(CommandCode.READ, start(49).u16(0).u32(length).u64(offset).bytes(idOf(file)).zeros(16), length);
}

export function write(file: FileRef, content: Buffer | string, offset: number | bigint = 0, flags = 0) {
  const data = Buffer.from(content);
  const body = start(49).u16(112).u32(data.length).u64(offset).bytes(idOf(file));
  return request(CommandCode.WRITE, body.zeros(12).u32(flags).bytes(data), data.length);
}

type LockElement = { offset: number | bigint; length: number | bigint; flags: number };

export function lock(file: FileRef, locks: LockElement[], sequence = 0) {
  const body = start(48).u16(locks.length).u32(sequence).bytes(idOf(file));
  for (const { offset, length, flags } of locks) body.u64(offset).u64(length).u32(flags).u32(0);
  return request(CommandCode.LOCK, body);
}

export function ioctl(file: FileRef, code: number, input: Buffer = NONE, maxOutput = 0x10000) {
  const body = start(57).u16(0).u32(code).bytes(idOf(file)).u32(120).u32(input.length).zeros(12);
  return request(CommandCode.IOCTL, body.u32(maxOutput).u32(1).u32(0).bytes(input), Math.max(input.length, maxOutput));
}

/** The default class is FileIdBothDirectoryInformation. */
export function queryDirectory(
  file: FileRef,
  pattern = "*",
  { fileClass = 37, flags = 0, index = 0, size = 0x10000 } = {},
) {
  const body = start(33).u8(fileClass).u8(flags).u32(index).bytes(idOf(file));
  return request(
    CommandCode.QUERY_DIRECTORY,
    body
      .u16(96)
      .u16(pattern.length * 2)
      .u32(size)
      .utf16(pattern),
    size,
  );
}

export function changeNotify(file: FileRef, { filter = 0xfff, tree = false, size = 0x10000 } = {}) {
  const body = start(32).u16(Number(tree)).u32(size).bytes(idOf(file));
  return request(CommandCode.CHANGE_NOTIFY, body.u32(filter).u32(0), size);
}

/** `type` is 1 for a file, 2 for its file system and 3 for security. */
export function queryInfo(
  file: FileRef,
  infoClass: number,
  { type = 1, size = 0x10000, additional = 0, flags = 0, input = NONE as Buffer } = {},
) {
  const body = start(41)
    .u8(type)
    .u8(infoClass)
    .u32(size)
    .u32(input.length > 0 ? 104 : 0)
    .u32(input.length);
  return request(CommandCode.QUERY_INFO, body.u32(additional).u32(flags).bytes(idOf(file)).bytes(input), size);
}

export function setInfo(file: FileRef, infoClass: number, data: Buffer, { type = 1, additional = 0 } = {}) {
  const body = start(33).u8(type).u8(infoClass).u32(data.length).u32(96).u32(additional);
  return request(CommandCode.SET_INFO, body.bytes(idOf(file)).bytes(data), data.length);
}

export function rename(file: FileRef, to: string, replace = false) {
  const data = new Writer()
    .u64(Number(replace))
    .u64(0)
    .u32(to.length * 2)
    .utf16(to.replaceAll("/", "\\"));
  return setInfo(file, 10, data.zeros(4).finish());
}

export function acknowledgeOplock(file: FileRef, level: number) {
  return request(CommandCode.OPLOCK_BREAK, start(24).u8(level).zeros(5).bytes(idOf(file)));
}

export function acknowledgeLease(key: Buffer, state: number) {
  return request(CommandCode.OPLOCK_BREAK, start(36).zeros(6).bytes(key).u32(state).u64(0));
}
