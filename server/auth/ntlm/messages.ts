/** The three messages of NTLMSSP (MS-NLMP 2.2.1). */
import { fileTimeNow } from "../../wire/filetime.ts";
import { Reader } from "../../wire/reader.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import { PROOF_SIZE } from "./responses.ts";

export const SIGNATURE = Buffer.from("NTLMSSP\0");
export const MessageType = { NEGOTIATE: 1, CHALLENGE: 2, AUTHENTICATE: 3 } as const;

/** MS-NLMP 2.2.2.5, without the `NTLMSSP_NEGOTIATE_` prefix. */
export const NtlmFlag = {
  UNICODE: 0x00000001,
  OEM: 0x00000002,
  REQUEST_TARGET: 0x00000004,
  SIGN: 0x00000010,
  SEAL: 0x00000020,
  NTLM: 0x00000200,
  ALWAYS_SIGN: 0x00008000,
  TARGET_TYPE_SERVER: 0x00020000,
  EXTENDED_SESSIONSECURITY: 0x00080000,
  TARGET_INFO: 0x00800000,
  VERSION: 0x02000000,
  KEY_128: 0x20000000,
  KEY_EXCH: 0x40000000,
  KEY_56: 0x80000000,
} as const;

const Av = {
  EOL: 0,
  NB_COMPUTER_NAME: 1,
  NB_DOMAIN_NAME: 2,
  DNS_COMPUTER_NAME: 3,
  DNS_DOMAIN_NAME: 4,
  FLAGS: 6,
  TIMESTAMP: 7,
  TARGET_NAME: 9,
} as const;
const AV_FLAG_MIC = 2;
const AV_PAIRS_OFFSET = PROOF_SIZE + 28;
const CHALLENGE_HEADER_SIZE = 56;
const NETBIOS_NAME_LENGTH = 15;
/** Version 6.1, build 0, NTLMSSP revision 15. */
const VERSION = Buffer.from([6, 1, 0, 0, 0, 0, 0, 15]);
export const MIC_OFFSET = 72;
export const MIC_SIZE = 16;

export interface Authenticate {
  lmResponse: Buffer;
  ntResponse: Buffer;
  domain: string;
  user: string;
  encryptedSessionKey: Buffer;
  flags: number;
}

export function isNtlmssp(bytes: Buffer): boolean {
  return SIGNATURE.equals(bytes.subarray(0, SIGNATURE.length));
}

export function messageType(bytes: Buffer): number {
  if (!isNtlmssp(bytes)) throw new SmbError(Status.INVALID_PARAMETER, "not an NTLMSSP message");
  return new Reader(bytes, SIGNATURE.length).u32();
}

export function decodeNegotiateFlags(bytes: Buffer): number {
  return afterType(bytes).u32();
}

export function encodeChallenge(flags: number, challenge: Buffer, serverName: string): Buffer {
  const netbiosName = serverName.toUpperCase().slice(0, NETBIOS_NAME_LENGTH);
  const target = Buffer.from(netbiosName, encodingOf(flags));
  const info = new Writer();
  const addName = (id: number, name: string): Writer =>
    info
      .u16(id)
      .u16(name.length * 2)
      .utf16(name);
  addName(Av.NB_DOMAIN_NAME, netbiosName);
  addName(Av.NB_COMPUTER_NAME, netbiosName);
  addName(Av.DNS_DOMAIN_NAME, serverName);
  addName(Av.DNS_COMPUTER_NAME, serverName);
  info.u16(Av.TIMESTAMP).u16(8).u64(fileTimeNow()).u16(Av.EOL).u16(0);

  const message = new Writer().bytes(SIGNATURE).u32(MessageType.CHALLENGE);
  message.u16(target.length).u16(target.length).u32(CHALLENGE_HEADER_SIZE);
  message.u32(flags).bytes(challenge).zeros(8);
  message
    .u16(info.length)
    .u16(info.length)
    .u32(CHALLENGE_HEADER_SIZE + target.length);
  return message.bytes(VERSION).bytes(target).bytes(info.finish()).finish();
}

export function decodeAuthenticate(bytes: Buffer, negotiated: number): Authenticate {
  const reader = afterType(bytes);
  let payloadStart = bytes.length;
  const field = (): Buffer => {
    const length = reader.u16();
    const offset = reader.skip(2).u32();
    if (length > 0) payloadStart = Math.min(payloadStart, offset);
    return reader.at(offset, length).buffer;
  };
  const [lmResponse, ntResponse, domain, user] = [field(), field(), field(), field(), field()];
  // The oldest clients end the header after the workstation's name.
  const complete = payloadStart > reader.offset;
  const encryptedSessionKey = complete ? field() : Buffer.alloc(0);
  const encoding = encodingOf(negotiated);
  return {
    lmResponse,
    ntResponse,
    domain: domain.toString(encoding),
    user: user.toString(encoding),
    encryptedSessionKey,
    flags: complete ? reader.u32() : negotiated,
  };
}

/** An NTLMv2 response says so under its proof, so that the MIC cannot be stripped. */
export function announcesMic(ntResponse: Buffer): boolean {
  return ((findPair(ntResponse, Av.FLAGS)?.u32() ?? 0) & AV_FLAG_MIC) !== 0;
}

/** The service that the client meant, such as `cifs/files.example.com`. */
export function targetNameIn(ntResponse: Buffer): string | undefined {
  return findPair(ntResponse, Av.TARGET_NAME)?.rest().toString("utf16le");
}

function findPair(ntResponse: Buffer, wanted: number): Reader | undefined {
  const pairs = new Reader(ntResponse, AV_PAIRS_OFFSET);
  while (pairs.remaining >= 4) {
    const [id, length] = [pairs.u16(), pairs.u16()];
    if (id === Av.EOL) break;
    const value = pairs.bytes(length);
    if (id === wanted) return new Reader(value);
  }
  return undefined;
}

function afterType(bytes: Buffer): Reader {
  return new Reader(bytes, SIGNATURE.length + 4);
}

function encodingOf(flags: number): BufferEncoding {
  return flags & NtlmFlag.UNICODE ? "utf16le" : "latin1";
}
