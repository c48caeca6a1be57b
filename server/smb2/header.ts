import { i32At, put16, put32, put64, u16At } from "../wire/fields.ts";
import { Reader } from "../wire/reader.ts";

export const HEADER_SIZE = 64;
export const FILE_ID_SIZE = 16;
export const NEXT_COMMAND_OFFSET = 20;
export const SIGNATURE_OFFSET = 48;
export const PROTOCOL_ID = 0x424d53fe;
/** The message id of a break, which answers no request. */
export const UNSOLICITED = -1;

/** MS-SMB2 2.2.1.2. */
export const CommandCode = {
  NEGOTIATE: 0,
  SESSION_SETUP: 1,
  LOGOFF: 2,
  TREE_CONNECT: 3,
  TREE_DISCONNECT: 4,
  CREATE: 5,
  CLOSE: 6,
  FLUSH: 7,
  READ: 8,
  WRITE: 9,
  LOCK: 10,
  IOCTL: 11,
  CANCEL: 12,
  ECHO: 13,
  QUERY_DIRECTORY: 14,
  CHANGE_NOTIFY: 15,
  QUERY_INFO: 16,
  SET_INFO: 17,
  OPLOCK_BREAK: 18,
} as const;

export const Flag = {
  SERVER_TO_REDIR: 0x01,
  ASYNC_COMMAND: 0x02,
  RELATED_OPERATIONS: 0x04,
  SIGNED: 0x08,
  PRIORITY_MASK: 0x70,
  REPLAY_OPERATION: 0x20000000,
} as const;

export interface Header {
  creditCharge: number;
  /** In a request, its low half is the channel sequence number. */
  status: number;
  command: number;
  credits: number;
  flags: number;
  nextCommand: number;
  messageId: number;
  /** With ASYNC_COMMAND, this and `treeId` are the halves of the async id. */
  processId: number;
  treeId: number;
  sessionId: bigint;
}

export function isSmb2(bytes: Buffer): boolean {
  return bytes.length >= HEADER_SIZE && i32At(bytes, 0) === PROTOCOL_ID && u16At(bytes, 4) === HEADER_SIZE;
}

export function isRelated({ flags }: Header): boolean {
  return (flags & Flag.RELATED_OPERATIONS) !== 0;
}

export function decodeHeader(bytes: Buffer): Header {
  const reader = new Reader(bytes, 6);
  return {
    creditCharge: reader.u16(),
    status: reader.u32(),
    command: reader.u16(),
    credits: reader.u16(),
    flags: reader.u32(),
    nextCommand: reader.u32(),
    messageId: reader.size(),
    processId: reader.u32(),
    treeId: reader.u32(),
    sessionId: reader.u64(),
  };
}

/** Writes in place, with an empty signature. */
export function encodeHeader(header: Header, into: Buffer, start: number): void {
  let at = put32(into, start, PROTOCOL_ID);
  at = put16(into, at, HEADER_SIZE);
  at = put16(into, at, header.creditCharge);
  at = put32(into, at, header.status);
  at = put16(into, at, header.command);
  at = put16(into, at, header.credits);
  at = put32(into, at, header.flags);
  at = put32(into, at, header.nextCommand);
  at = put64(into, at, header.messageId);
  at = put32(into, at, header.processId);
  at = put32(into, at, header.treeId);
  at = put64(into, at, header.sessionId);
  while (at < start + HEADER_SIZE) at = put32(into, at, 0);
}
