import { FILE_ALL_ACCESS } from "../../../server/security/access-mask.ts";
import { Com } from "../../../server/smb1/codes.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { andx, type Smb1Client } from "./client.ts";

const OPEN_IF = 3;

/** NT_CREATE_ANDX. By default it opens or creates a file, with every right, and shares everything. */
export async function openFile(
  client: Smb1Client,
  path: string,
  { access = FILE_ALL_ACCESS, share = 7, flags = 0 } = {},
) {
  const words = andx().u8(0).u16(client.text(path).length).u32(flags).u32(0).u32(access).u64(0).u32(0);
  words.u32(share).u32(OPEN_IF).u32(0).u32(2).u8(0);
  const { status, words: reply } = await client.request(
    Com.NT_CREATE_ANDX,
    words,
    client.strings(Buffer.alloc(0), path),
  );
  if (status !== "SUCCESS") throw new Error(`could not open ${path}: ${status}`);
  return { oplock: reply.skip(4).u8(), fid: reply.u16() };
}

export async function closeFile(client: Smb1Client, fid: number, time = 0) {
  return (await client.request(Com.CLOSE, new Writer().u16(fid).u32(time))).status;
}

export async function writeAndClose(
  client: Smb1Client,
  fid: number,
  content: string | Buffer,
  { offset = 0, time = 0, long = false } = {},
) {
  const data = Buffer.from(content);
  const words = new Writer()
    .u16(fid)
    .u16(data.length)
    .u32(offset)
    .u32(time)
    .bytes(Buffer.alloc(long ? 12 : 0, 0xee));
  const { status, words: reply } = await client.request(
    Com.WRITE_AND_CLOSE,
    words,
    Buffer.concat([Buffer.of(0xaa), data]),
  );
  return { status, count: reply.remaining > 0 ? reply.u16() : undefined };
}

export async function putFile(client: Smb1Client, path: string, content: string | Buffer) {
  await writeAndClose(client, (await openFile(client, path)).fid, content);
}

export function setAttributes(client: Smb1Client, path: string, attributes: number) {
  return client.request(Com.SET_INFORMATION, new Writer().u16(attributes).zeros(14), client.paths(path));
}

/** The words and data of a LOCKING_ANDX for one range. */
export function locking(client: Smb1Client, fid: number, { type = 0, timeout = 0, unlock = false } = {}) {
  const words = andx().u16(fid).u16(type).u32(timeout).u16(Number(unlock)).u16(Number(!unlock));
  return [words, new Writer().u16(client.pid).u32(0).u32(10).finish()] as const;
}

/** NT_TRANSACT_SET_SECURITY_DESC, with an ACL that allows nobody anything. */
export function setEmptyAcl(client: Smb1Client, fid: number) {
  const descriptor = new Writer().u16(1).u16(0x8004).zeros(12).u32(20).u16(2).u16(8).u32(0).finish();
  const words = new Writer().zeros(3).u32(8).u32(descriptor.length).u32(0).u32(0);
  words.u32(8).u32(76).u32(descriptor.length).u32(84).u8(0).u16(3);
  return client.request(Com.NT_TRANSACT, words, new Writer().zeros(3).u32(fid).u32(4).bytes(descriptor).finish());
}
