import { createHmac, timingSafeEqual } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import { cmac, gmac } from "../native/cipher.ts";

export interface SigningAlgorithm {
  /** MS-SMB2 2.2.3.1.7. */
  readonly id: number;
  readonly name: string;
  /** Only a large message gives a promise. */
  readonly mac: (key: Buffer, message: Buffer) => Buffer | Promise<Buffer>;
}

export const HMAC_SHA256: SigningAlgorithm = { id: 0, name: "HMAC-SHA256", mac: hmac };
export const AES_CMAC: SigningAlgorithm = { id: 1, name: "AES-128-CMAC", mac: cmac };
export const AES_GMAC: SigningAlgorithm = {
  id: 2,
  name: "AES-128-GMAC",
  mac: (key, message) => gmac(key, nonceFor(message), message),
};
/** Fastest first. */
export const SIGNING_ALGORITHMS = [AES_GMAC, AES_CMAC, HMAC_SHA256];

const Offset = { COMMAND: 12, FLAGS: 16, MESSAGE_ID: 24, SIGNATURE: 48 } as const;
const TAG_SIZE = 16;
const CANCEL = 12;
const SERVER_TO_REDIR = 1;
const NONCE_CANCEL = 2;
const HMAC_SLICE = 128 * 1024;
const nonce = Buffer.alloc(12);

/** Signs and verifies SMB2 messages in place (MS-SMB2 3.1.4.1). */
export class Signer {
  readonly algorithm: SigningAlgorithm;
  readonly #key: Buffer;

  constructor(algorithm: SigningAlgorithm, key: Buffer) {
    this.algorithm = algorithm;
    this.#key = key;
  }

  /** The message's signature must be zero. */
  sign(message: Buffer): Promise<void> | undefined {
    return storeTag(this.algorithm.mac(this.#key, message), message, Offset.SIGNATURE);
  }

  verify(message: Buffer): boolean | Promise<boolean> {
    const field = message.subarray(Offset.SIGNATURE, Offset.SIGNATURE + TAG_SIZE);
    const claimed = Buffer.from(field);
    const check = (tag: Buffer): boolean => {
      // The pre-authentication hash covers the signature.
      field.set(claimed);
      return timingSafeEqual(tag, claimed);
    };
    field.fill(0);
    const tag = this.algorithm.mac(this.#key, message);
    return tag instanceof Promise ? tag.then(check) : check(tag);
  }
}

export function storeTag(tag: Buffer | Promise<Buffer>, message: Buffer, at: number): Promise<void> | undefined {
  if (tag instanceof Promise) return tag.then((bytes) => message.set(bytes, at));
  message.set(tag, at);
  return undefined;
}

function hmac(key: Buffer, message: Buffer): Buffer | Promise<Buffer> {
  if (message.length > HMAC_SLICE) return hmacInSlices(key, message);
  return createHmac("sha256", key).update(message).digest().subarray(0, TAG_SIZE);
}

/** Lets other clients' requests in between. */
async function hmacInSlices(key: Buffer, message: Buffer): Promise<Buffer> {
  const state = createHmac("sha256", key);
  for (let at = 0; at < message.length; at += HMAC_SLICE) {
    await nextTurn();
    state.update(message.subarray(at, at + HMAC_SLICE));
  }
  return state.digest().subarray(0, TAG_SIZE);
}

function nonceFor(message: Buffer): Buffer {
  nonce.writeInt32LE(message.readInt32LE(Offset.MESSAGE_ID), 0);
  nonce.writeInt32LE(message.readInt32LE(Offset.MESSAGE_ID + 4), 4);
  const isReply = message.readUInt8(Offset.FLAGS) & SERVER_TO_REDIR;
  nonce[8] = isReply || (message.readUInt16LE(Offset.COMMAND) === CANCEL ? NONCE_CANCEL : 0);
  return nonce;
}
