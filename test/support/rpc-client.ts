/** DCE/RPC packets as Windows sends them. */
import { NdrWriter } from "../../server/rpc/ndr.ts";
import { Writer } from "../../server/wire/writer.ts";

export const PduType = { REQUEST: 0, RESPONSE: 2, FAULT: 3, BIND: 11 };
export const SRVSVC = "c84f324b7016d30112785a47bf6ee18803000000";
export const WKSSVC = "98d0ff6b12a11036983346c3f87e345a01000000";
export const LSARPC = "785734123412cdabef000123456789ab00000000";
const NDR = "045d888aeb1cc9119fe808002b10486002000000";
const NDR64 = "33057171babe37498319b5dbef9ccc3601000000";
const FEATURES = "2c1cb76c12984045030000000000000001000000";

let lastCallId = 0;

function pdu(type: number, body: Writer, flags = 3, callId = ++lastCallId) {
  const header = new Writer().u8(5).u8(0).u8(type).u8(flags).u32(0x10);
  return header
    .u16(16 + body.length)
    .u16(0)
    .u32(callId)
    .bytes(body.finish())
    .finish();
}

export function bind(syntax: string) {
  const body = new Writer().u16(4280).u16(4280).u32(0).u32(3);
  for (const [id, transfer] of [NDR, NDR64, FEATURES].entries())
    body
      .u16(id)
      .u16(1)
      .bytes(Buffer.from(syntax + transfer, "hex"));
  return pdu(PduType.BIND, body);
}

export function fragment(operation: number, stub: Buffer, flags?: number, callId?: number) {
  return pdu(PduType.REQUEST, new Writer().u32(stub.length).u16(0).u16(operation).bytes(stub), flags, callId);
}

export function call(operation: number, write: (ndr: NdrWriter) => NdrWriter) {
  return fragment(operation, write(new NdrWriter()).finish());
}

export const shareEnum = (level = 1) =>
  call(15, (ndr) =>
    ndr
      .string("\\\\server")
      .u32(level)
      .u32(level)
      .pointer(() => ndr.u32(0).u32(0))
      .u32(0xffffffff)
      .u32(0),
  );

export const stubOf = (response: Buffer) => response.subarray(24);
