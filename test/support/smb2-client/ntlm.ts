import { createHmac, randomBytes } from "node:crypto";
import { md4 } from "hash-wasm";
import { Reader } from "../../../server/wire/reader.ts";
import { Writer } from "../../../server/wire/writer.ts";

const SIGNATURE = Buffer.from("NTLMSSP\0");
/** Unicode, signing, NTLM, extended session security, 128 bits. */
const FLAGS = 0x20088215;
const HEADER_SIZE = 88;
const MIC_OFFSET = 72;

const hmac = (key: Buffer, ...parts: Buffer[]) => createHmac("md5", key).update(Buffer.concat(parts)).digest();
const utf16 = (text: string) => Buffer.from(text, "utf16le");

export const ntlmNegotiate = new Writer().bytes(SIGNATURE).u32(1).u32(FLAGS).zeros(16).finish();

/** An NTLMv2 answer with a MIC. An empty name is an anonymous login. */
export async function ntlmAuthenticate(challenge: Buffer, { name, password }: { name: string; password: string }) {
  const reader = new Reader(challenge, 24);
  const nonce = reader.bytes(8);
  const infoLength = reader.skip(8).u16();
  const pairs = reader.at(reader.skip(2).u32(), infoLength - 4).rest();
  const blob = new Writer().u16(0x0101).zeros(14).bytes(randomBytes(8)).u32(0).bytes(pairs);
  blob.u16(6).u16(4).u32(2).zeros(8);

  const key = hmac(Buffer.from(await md4(utf16(password)), "hex"), utf16(`${name.toUpperCase()}Domain`));
  const proof = hmac(key, nonce, blob.finish());
  const none = Buffer.alloc(0);
  const fields = [none, name ? Buffer.concat([proof, blob.finish()]) : none, utf16("Domain"), utf16(name), none, none];
  const writer = new Writer().bytes(SIGNATURE).u32(3);
  let offset = HEADER_SIZE;
  for (const { length } of fields) {
    writer.u16(length).u16(length).u32(offset);
    offset += length;
  }
  const token = writer.u32(FLAGS).zeros(24).bytes(Buffer.concat(fields)).finish();
  const sessionKey = hmac(key, proof);
  hmac(sessionKey, ntlmNegotiate, challenge, token).copy(token, MIC_OFFSET);
  return { token, sessionKey };
}
