/** Written on Node's own crypto, so that it checks the server's in-place ciphers independently. */
import { createCipheriv, createDecipheriv, createHash, createHmac, randomBytes } from "node:crypto";
import { Writer } from "../../../server/wire/writer.ts";

export const SIGNING = ["HMAC-SHA256", "AES-128-CMAC", "AES-128-GMAC"] as const;
export const CIPHERS = [undefined, "aes-128-ccm", "aes-128-gcm", "aes-256-ccm", "aes-256-gcm"] as const;
export type Signing = (typeof SIGNING)[number];
export type Cipher = NonNullable<(typeof CIPHERS)[number]>;

export const sha512 = (...parts: Buffer[]) => createHash("sha512").update(Buffer.concat(parts)).digest();

export function kdf(key: Buffer, label: string, context: Buffer | string, size = 16) {
  const hmac = createHmac("sha256", key).update(`\0\0\0\x01${label}\0\0`).update(context);
  const bits = Buffer.alloc(4);
  bits.writeUInt32BE(size * 8);
  return hmac.update(bits).digest().subarray(0, size);
}

export function signature(algorithm: Signing, key: Buffer, message: Buffer) {
  const blank = Buffer.from(message).fill(0, 48, 64);
  if (algorithm === "HMAC-SHA256") return createHmac("sha256", key).update(blank).digest().subarray(0, 16);
  if (algorithm === "AES-128-CMAC") return cmac(key, blank);
  const role = blank[16] & 1 || (blank[12] === 12 ? 2 : 0);
  const gmac = createCipheriv("aes-128-gcm", key, Buffer.concat([blank.subarray(24, 32), Buffer.of(role, 0, 0, 0)]));
  gmac.setAAD(blank).final();
  return gmac.getAuthTag();
}

function cmac(key: Buffer, message: Buffer) {
  const lastBlock = (data: Buffer) => createCipheriv("aes-128-cbc", key, Buffer.alloc(16)).update(data).subarray(-16);
  const double = (value: bigint) => BigInt.asUintN(128, value << 1n) ^ (value >> 127n ? 0x87n : 0n);
  const whole = message.length % 16 === 0;
  const first = double(BigInt(`0x${lastBlock(Buffer.alloc(16)).toString("hex")}`));
  const subkey = Buffer.from((whole ? first : double(first)).toString(16).padStart(32, "0"), "hex");
  const padded = Buffer.concat([message, Buffer.of(0x80)], Math.ceil(message.length / 16) * 16);
  for (const [index, byte] of subkey.entries()) padded[padded.length - 16 + index] ^= byte;
  return lastBlock(padded);
}

const nonceSize = (cipher: Cipher) => (cipher.endsWith("ccm") ? 11 : 12);

export function seal(cipher: Cipher, key: Buffer, sessionId: bigint, message: Buffer) {
  const nonce = randomBytes(nonceSize(cipher));
  const header = new Writer().bytes(Buffer.concat([nonce], 16)).u32(message.length);
  const associated = header.u16(0).u16(1).u64(sessionId).finish();
  const state = createCipheriv(cipher as "aes-128-ccm", key, nonce, { authTagLength: 16 });
  const data = state.setAAD(associated, { plaintextLength: message.length }).update(message);
  state.final();
  return Buffer.concat([Buffer.from("\xfdSMB", "latin1"), state.getAuthTag(), associated, data]);
}

export function unseal(cipher: Cipher, key: Buffer, message: Buffer) {
  const nonce = message.subarray(20, 20 + nonceSize(cipher));
  const state = createDecipheriv(cipher as "aes-128-ccm", key, nonce, { authTagLength: 16 });
  state.setAuthTag(message.subarray(4, 20)).setAAD(message.subarray(20, 52), { plaintextLength: message.length - 52 });
  return Buffer.concat([state.update(message.subarray(52)), state.final()]);
}
