/** The bodies of the warm-up's requests (MS-SMB2 2.2). Each begins with its StructureSize. */
import { ShareAccess } from "../core/operations/open/request.ts";
import { encodeContexts, type ReplyContext } from "../smb2/commands/create-contexts.ts";
import { Capability, CREDIT_SIZE, Dialect, SecurityMode } from "../smb2/dialect.ts";
import { CommandCode, FILE_ID_SIZE, HEADER_SIZE } from "../smb2/header.ts";
import { ContextType, encodeContext, SHA_512 } from "../smb2/negotiate-contexts.ts";
import { alignUp, Reader } from "../wire/reader.ts";
import { Writer } from "../wire/writer.ts";

export interface Request {
  command: number;
  body: Buffer;
}

export interface Opening {
  access: number;
  disposition: number;
  options: number;
  oplock?: number;
  contexts?: ReplyContext[];
}

/** In a compound, the file that its first request has opened. */
export const JUST_OPENED: Buffer = Buffer.alloc(FILE_ID_SIZE, 0xff);
const IMPERSONATION = 2;
const CREATE_REPLY_FILE_ID = 64;

const request = (command: number, body: Writer): Request => ({ command, body: body.finish() });

export function negotiate(guid: Buffer, signingId: number): Request {
  const body = new Writer().u16(36).u16(1).u16(SecurityMode.SIGNING_REQUIRED).u16(0).u32(Capability.LEASING);
  body.bytes(guid).u32(HEADER_SIZE + 40);
  body.u16(2).u16(0).u16(Dialect.SMB_3_1_1);
  body.align(8).bytes(encodeContext(ContextType.PREAUTH_INTEGRITY, new Writer().u16(1).u16(0).u16(SHA_512)));
  body.align(8).bytes(encodeContext(ContextType.SIGNING, new Writer().u16(1).u16(signingId)));
  return request(CommandCode.NEGOTIATE, body);
}

export function sessionSetup(token: Buffer): Request {
  const body = new Writer().u16(25).u8(0).u8(SecurityMode.SIGNING_REQUIRED).zeros(8);
  body.u16(HEADER_SIZE + 24).u16(token.length);
  return request(CommandCode.SESSION_SETUP, body.u64(0).bytes(token));
}

export function tokenIn(reply: Buffer): Buffer {
  const body = new Reader(reply, HEADER_SIZE + 4);
  return body.at(body.u16(), body.u16()).rest();
}

export function treeConnect(share: string): Request {
  const path = `\\\\localhost\\${share}`;
  const body = new Writer().u16(9).u16(0);
  body.u16(HEADER_SIZE + 8).u16(path.length * 2);
  return request(CommandCode.TREE_CONNECT, body.utf16(path));
}

export function create(path: string, { access, disposition, options, oplock = 0, contexts = [] }: Opening): Request {
  const list = encodeContexts(contexts);
  const body = new Writer().u16(57).u8(0).u8(oplock).u32(IMPERSONATION).zeros(16);
  body.u32(access).u32(0).u32(ShareAccess.ALL).u32(disposition).u32(options);
  body.u16(HEADER_SIZE + 56).u16(path.length * 2);
  body.u32(HEADER_SIZE + alignUp(56 + path.length * 2, 8)).u32(list.length);
  return request(CommandCode.CREATE, body.utf16(path).align(8).bytes(list));
}

export function fileIn(reply: Buffer): Buffer {
  return new Reader(reply, HEADER_SIZE + CREATE_REPLY_FILE_ID).bytes(FILE_ID_SIZE);
}

export function write(file: Buffer, data: Buffer): Request {
  const body = new Writer(48 + data.length).u16(49).u16(HEADER_SIZE + 48);
  return request(CommandCode.WRITE, body.u32(data.length).u64(0).bytes(file).zeros(16).bytes(data));
}

export function read(file: Buffer, length: number): Request {
  return request(CommandCode.READ, new Writer().u16(49).u16(0).u32(length).u64(0).bytes(file).zeros(17));
}

export function queryInfo(file: Buffer, type: number, infoClass: number): Request {
  const body = new Writer().u16(41).u8(type).u8(infoClass).u32(CREDIT_SIZE);
  return request(CommandCode.QUERY_INFO, body.zeros(16).bytes(file));
}

export function queryDirectory(file: Buffer, infoClass: number, pattern: string): Request {
  const body = new Writer().u16(33).u8(infoClass).zeros(5).bytes(file);
  body.u16(HEADER_SIZE + 32).u16(pattern.length * 2);
  return request(CommandCode.QUERY_DIRECTORY, body.u32(CREDIT_SIZE).utf16(pattern));
}

export function close(file: Buffer): Request {
  return request(CommandCode.CLOSE, new Writer().u16(24).zeros(6).bytes(file));
}
