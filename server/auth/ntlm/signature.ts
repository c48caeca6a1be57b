/** NTLM's own message signatures (MS-NLMP 3.4.4). SMB uses only the first of each side, as SPNEGO's mechListMIC. */
import { crc32 } from "node:zlib";
import { Writer } from "../../wire/writer.ts";
import { hmacMd5, md5, rc4, sameBytes } from "./crypto.ts";
import { NtlmFlag } from "./messages.ts";

const VERSION = 1;
const CHECKSUM_SIZE = 8;
/** Without extended session security: the random pad, the checksum and the sequence number. */
const SEALED_SIZE = 12;

/** The server's signature of `data`, if the client's is right. */
export function answerSignature(key: Buffer, flags: number, data: Buffer, claimed: Buffer): Buffer | undefined {
  if (flags & NtlmFlag.EXTENDED_SESSIONSECURITY) {
    const valid = sameBytes(claimed, extendedSignature(key, flags, "client-to-server", data));
    return valid ? extendedSignature(key, flags, "server-to-client", data) : undefined;
  }
  // Both directions share one key stream and one sequence, and the pad may be anything.
  const checksum = crc32(data);
  const sealed = rc4(key, new Writer().u32(0).u32(checksum).u32(0).u32(0).u32(checksum).u32(1).finish());
  if (!sameBytes(claimed.subarray(-CHECKSUM_SIZE), sealed.subarray(SEALED_SIZE - CHECKSUM_SIZE, SEALED_SIZE)))
    return undefined;
  return new Writer().u32(VERSION).bytes(sealed.subarray(SEALED_SIZE)).finish();
}

function extendedSignature(key: Buffer, flags: number, direction: string, data: Buffer): Buffer {
  const subkey = (base: Buffer, use: string): Buffer =>
    md5(base, Buffer.from(`session key to ${direction} ${use} key magic constant\0`));
  const sequence = Buffer.alloc(4);
  const checksum = hmacMd5(subkey(key, "signing"), sequence, data).subarray(0, CHECKSUM_SIZE);
  const strength = flags & NtlmFlag.KEY_128 ? key.length : flags & NtlmFlag.KEY_56 ? 7 : 5;
  const sealed = flags & NtlmFlag.KEY_EXCH ? rc4(subkey(key.subarray(0, strength), "sealing"), checksum) : checksum;
  return new Writer().u32(VERSION).bytes(sealed).bytes(sequence).finish();
}
