/** The primitives of MS-NLMP 6. Node's OpenSSL has MD4, RC4 and single DES switched off. */
import { createCipheriv, createHash, createHmac, timingSafeEqual } from "node:crypto";

export function sameBytes(a: Buffer, b: Buffer): boolean {
  return a.length === b.length && timingSafeEqual(a, b);
}

export function md5(...parts: Buffer[]): Buffer {
  return createHash("md5").update(Buffer.concat(parts)).digest();
}

export function hmacMd5(key: Buffer, ...parts: Buffer[]): Buffer {
  return createHmac("md5", key).update(Buffer.concat(parts)).digest();
}

/** Only NTLMv1 needs it, so most servers never load the library. */
export async function md4(data: Buffer): Promise<Buffer> {
  const library = await import("hash-wasm");
  return Buffer.from(await library.md4(data), "hex");
}

export function rc4(key: Buffer, data: Buffer): Buffer {
  const box = Buffer.from(Array.from({ length: 256 }, (_, index) => index));
  const swap = (a: number, b: number): number => {
    const [first, second] = [box.readUInt8(a), box.readUInt8(b)];
    box[a] = second;
    box[b] = first;
    return (first + second) & 0xff;
  };
  for (let i = 0, j = 0; i < box.length; i++) {
    j = (j + box.readUInt8(i) + key.readUInt8(i % key.length)) & 0xff;
    swap(i, j);
  }
  let j = 0;
  return Buffer.from(
    data.map((value, index) => {
      const i = (index + 1) & 0xff;
      j = (j + box.readUInt8(i)) & 0xff;
      return value ^ box.readUInt8(swap(i, j));
    }),
  );
}

/** DESL: the block, encrypted under each third of the padded key. */
export function desLong(key: Buffer, block: Buffer): Buffer {
  const padded = Buffer.concat([key], 22);
  return Buffer.concat([0, 7, 14].map((start) => des(padded.readBigUInt64BE(start), block)));
}

/** The key is the top 56 bits. Triple DES with one key three times is DES. */
function des(bits: bigint, block: Buffer): Buffer {
  const key = Buffer.from(Array.from({ length: 8 }, (_, index) => Number((bits >> BigInt(56 - 7 * index)) & 0xfen)));
  return createCipheriv("des-ede3", Buffer.concat([key, key, key]), null).update(block);
}
