/** The remote administration protocol (MS-RAP), by which the oldest SMB1 clients list shares. */
import iconv from "iconv-lite";
import type { ServerConfig } from "../../crds/config.ts";
import { Reader } from "../wire/reader.ts";
import { Writer } from "../wire/writer.ts";
import { Win32Error } from "./interface.ts";
import {
  findShare,
  listShares,
  OS_VERSION,
  SERVER_COMMENT,
  SERVER_TYPE,
  serverName,
  type ShareInfo,
} from "./server-info.ts";

interface RapReply {
  parameters: Buffer;
  data: Buffer;
}

/** A structure's fixed fields. At level 1 a pointer to its comment follows them. */
interface Entry {
  fields: Buffer;
  comment?: Buffer;
}

const Opcode = { SHARE_ENUM: 0, SHARE_GET_INFO: 1, SERVER_GET_INFO: 13, SERVER_ENUM2: 104 } as const;
const SHARE_NAME_SIZE = 13;
const SERVER_NAME_SIZE = 16;
const POINTER_SIZE = 4;
const HIGHEST_LEVEL = 1;

/** Answers a transaction on \PIPE\LANMAN. */
export function rap(parameters: Buffer, config: ServerConfig, maxData: number): RapReply {
  const reader = new Reader(parameters);
  const text = (): string => {
    const bytes = reader.bytes(parameters.indexOf(0, reader.offset) - reader.offset);
    reader.skip(1);
    return iconv.decode(bytes, config.protocol.codePage);
  };
  const opcode = reader.u16();
  if (!Object.values<number>(Opcode).includes(opcode)) return reply(Win32Error.NOT_SUPPORTED, []);
  // The two descriptor strings only repeat what the opcode and the level say.
  text();
  text();
  const shareName = opcode === Opcode.SHARE_GET_INFO ? text() : "";
  const level = reader.u16();
  const room = Math.min(reader.u16(), maxData);
  const lists = opcode === Opcode.SHARE_ENUM || opcode === Opcode.SERVER_ENUM2;
  if (level > HIGHEST_LEVEL) return reply(Win32Error.INVALID_LEVEL, lists ? [0, 0] : [0]);

  if (opcode === Opcode.SHARE_ENUM)
    return list(
      listShares(config).flatMap((share) => shareEntry(config, share, level) ?? []),
      room,
    );
  // We keep no list of other servers.
  if (opcode === Opcode.SERVER_ENUM2) return list([], room);
  if (opcode === Opcode.SERVER_GET_INFO) return single(serverEntry(config, level), room);
  const share = findShare(config, shareName);
  const entry = share && shareEntry(config, share, level);
  return entry ? single(entry, room) : reply(Win32Error.NET_NAME_NOT_FOUND, [0]);
}

/** A name that does not fit is left out, since a shortened one could not be connected to. */
function shareEntry(config: ServerConfig, { name, type, comment }: ShareInfo, level: number): Entry | undefined {
  const nameBytes = encode(config, name);
  if (nameBytes.length > SHARE_NAME_SIZE) return undefined;
  const fields = new Writer().bytes(nameBytes).zeros(SHARE_NAME_SIZE - nameBytes.length);
  if (level === 0) return { fields: fields.finish() };
  return {
    fields: fields
      .u8(0)
      .u16(type & 0xffff)
      .finish(),
    comment: encode(config, comment),
  };
}

function serverEntry(config: ServerConfig, level: number): Entry {
  const name = encode(config, serverName(config)).subarray(0, SERVER_NAME_SIZE - 1);
  const fields = new Writer().bytes(name).zeros(SERVER_NAME_SIZE - name.length);
  if (level === 0) return { fields: fields.finish() };
  return {
    fields: fields.u8(OS_VERSION.major).u8(OS_VERSION.minor).u32(SERVER_TYPE).finish(),
    comment: encode(config, SERVER_COMMENT),
  };
}

function list(entries: Entry[], room: number): RapReply {
  let used = 0;
  const fitting = entries.filter((entry) => (used += sizeOf(entry)) <= room);
  const status = fitting.length < entries.length ? Win32Error.MORE_DATA : Win32Error.SUCCESS;
  return reply(status, [fitting.length, entries.length], fitting);
}

function single(entry: Entry, room: number): RapReply {
  const size = sizeOf(entry);
  return size > room
    ? reply(Win32Error.BUFFER_TOO_SMALL, [Math.min(size, 0xffff)])
    : reply(Win32Error.SUCCESS, [size], [entry]);
}

function sizeOf({ fields, comment }: Entry): number {
  return fields.length + (comment ? POINTER_SIZE + comment.length : 0);
}

function reply(status: number, counts: number[], entries: Entry[] = []): RapReply {
  const converter = 0;
  const parameters = new Writer().u16(status).u16(converter);
  for (const count of counts) parameters.u16(count);
  const data = new Writer();
  const ends = entries.map(({ fields, comment }) => data.bytes(fields).zeros(comment ? POINTER_SIZE : 0).length);
  for (const [i, end] of ends.entries()) {
    const comment = entries[i]?.comment;
    if (comment) data.setU32(end - POINTER_SIZE, data.length).bytes(comment);
  }
  return { parameters: parameters.finish(), data: data.finish() };
}

function encode(config: ServerConfig, text: string): Buffer {
  return iconv.encode(`${text}\0`, config.protocol.codePage);
}
