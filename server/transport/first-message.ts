import { Reader } from "../wire/reader.ts";

const SMB1_PROTOCOL_ID = 0x424d53ff;
const SMB1_NEGOTIATE = 0x72;
const SMB1_HEADER_SIZE = 32;
/** The header, a word count of 0 and the byte count. */
const DIALECTS_OFFSET = SMB1_HEADER_SIZE + 3;

export function isSmb1(bytes: Buffer): boolean {
  return bytes.length >= SMB1_HEADER_SIZE && bytes.readUInt32LE(0) === SMB1_PROTOCOL_ID;
}

/** The best that an SMB1 NEGOTIATE offers of SMB2 (MS-SMB2 3.3.5.3). */
export function smb2Offer(bytes: Buffer): "any" | "2.0.2" | undefined {
  if (!isSmb1(bytes) || new Reader(bytes, 4).u8() !== SMB1_NEGOTIATE) return undefined;
  const dialects = bytes.toString("latin1", DIALECTS_OFFSET).split("\0");
  if (dialects.includes("\x02SMB 2.???")) return "any";
  return dialects.includes("\x02SMB 2.002") ? "2.0.2" : undefined;
}

/** The reply that says that no dialect is acceptable (MS-CIFS 2.2.4.52.2). */
export function refuseSmb1(request: Buffer): Buffer {
  const [FLAGS_OFFSET, FLAGS_REPLY] = [9, 0x80];
  const reply = Buffer.concat([request.subarray(0, SMB1_HEADER_SIZE), Buffer.from([1, 0xff, 0xff, 0, 0])]);
  reply[FLAGS_OFFSET] = FLAGS_REPLY;
  return reply;
}
