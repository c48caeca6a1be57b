/** The 32 bytes that begin every message (MS-CIFS 2.2.3.1). */
import { Reader } from "../wire/reader.ts";
import { Status } from "../wire/status.ts";
import { isDosError, toDosError } from "./errors.ts";

export const HEADER_SIZE = 32;
export const SIGNATURE_OFFSET = 14;
export const FLAGS2_OFFSET = 10;
const PROTOCOL = 0x424d53ff;

export const Flags = {
  LOCK_AND_READ_OK: 0x01,
  CASE_INSENSITIVE: 0x08,
  OPLOCK: 0x20,
  OPBATCH: 0x40,
  REPLY: 0x80,
} as const;

export const Flags2 = {
  LONG_NAMES: 0x0001,
  EAS: 0x0002,
  SECURITY_SIGNATURE: 0x0004,
  SECURITY_SIGNATURE_REQUIRED: 0x0010,
  IS_LONG_NAME: 0x0040,
  EXTENDED_SECURITY: 0x0800,
  PAGING_IO: 0x2000,
  NT_STATUS: 0x4000,
  UNICODE: 0x8000,
} as const;

const ECHOED_FLAGS2 =
  Flags2.LONG_NAMES | Flags2.EAS | Flags2.IS_LONG_NAME | Flags2.EXTENDED_SECURITY | Flags2.NT_STATUS | Flags2.UNICODE;

export interface Header {
  readonly command: number;
  readonly flags: number;
  readonly flags2: number;
  readonly tid: number;
  /** With its high word. */
  readonly pid: number;
  readonly uid: number;
  readonly mid: number;
}

/** Gives undefined for what is no SMB1 request. */
export function decodeHeader(message: Buffer): Header | undefined {
  if (message.length < HEADER_SIZE) return undefined;
  const reader = new Reader(message);
  if (reader.u32() !== PROTOCOL) return undefined;
  const command = reader.u8();
  const flags = reader.skip(4).u8();
  const flags2 = reader.u16();
  const pidHigh = reader.u16();
  const tid = reader.skip(10).u16();
  const pid = pidHigh * 0x10000 + reader.u16();
  return { command, flags, flags2, tid, pid, uid: reader.u16(), mid: reader.u16() };
}

export function encodeHeader(
  { command, flags, flags2, tid, pid, uid, mid }: Header,
  status: number = Status.SUCCESS,
): Buffer {
  const dos = !(flags2 & Flags2.NT_STATUS) || isDosError(status);
  const header = Buffer.allocUnsafe(HEADER_SIZE).fill(0);
  header.writeUInt32LE(PROTOCOL, 0);
  header.writeUInt8(command, 4);
  header.writeUInt32LE(dos ? toDosError(status) : status, 5);
  header.writeUInt8(flags, 9);
  header.writeUInt16LE(flags2 & ECHOED_FLAGS2 & ~(dos ? Flags2.NT_STATUS : 0), FLAGS2_OFFSET);
  header.writeUInt16LE(pid >>> 16, 12);
  header.writeUInt16LE(tid, 24);
  header.writeUInt16LE(pid & 0xffff, 26);
  header.writeUInt16LE(uid, 28);
  header.writeUInt16LE(mid, 30);
  return header;
}
