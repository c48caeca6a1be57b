import { createHmac } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import { andThen, type Soon } from "../async/soon.ts";
import { cmac, GCM_NONCE_SIZE, gmac } from "../native/cipher.ts";
import { i32At, put32, u16At } from "../wire/fields.ts";

export interface SigningAlgorithm {
  /** MS-SMB2 2.2.3.1.7. */
  readonly id: number;
  readonly name: string;
  /** Only a large message gives a promise. */
  readonly mac: (key: Buffer, message: Buffer) => Soon<Buffer>;
}

export const HMAC_SHA256: SigningAlgorithm = { id: 0, name: "HMAC-SHA256", mac: hmac };
export const AES_CMAC: SigningAlgorithm = { id: 1, name: "AES-128-CMAC", mac: cmac };
export const AES_GMAC: SigningAlgorithm = {
  id: 2,
  name: "AES-128-GMAC",
  mac: (key, message) => gmac(key, message, nonceFor(message)),
};
/** Fastest first. */
export const SIGNING_ALGORITHMS = [AES_GMAC, AES_CMAC, HMAC_SHA256];

const Offset = { COMMAND: 12, FLAGS: 16, MESSAGE_ID: 24, SIGNATURE: 48 } as const;
const TAG_SIZE = 16;
const CANCEL = 12;
const SERVER_TO_REDIR = 1;
const NONCE_CANCEL = 2;
const HMAC_SLICE = 128 * 1024;
const nonce = Buffer.alloc(GCM_NONCE_SIZE);

/** Signs and verifies SMB2 messages in place (MS-SMB2 3.1.4.1). */
export class Signer {
  readonly algorithm: SigningAlgorithm;
  readonly #key: Buffer;

  constructor(algorithm: SigningAlgorithm, key: Buffer) {
    this.algorithm = algorithm;
    this.#key = key;
  }

  /** The message's signature must be zero. */
  sign(message: Buffer): Soon<undefined> {
    return storeTag(this.algorithm.mac(this.#key, message), message, Offset.SIGNATURE);
  }

  verify(message: Buffer): Soon<boolean> {
    const claimed: number[] = [];
    for (let at: number = Offset.SIGNATURE; at < Offset.SIGNATURE + TAG_SIZE; at = put32(message, at, 0)) {
      claimed.push(i32At(message, at));
    }
    return andThen(this.algorithm.mac(this.#key, message), (tag) => matches(tag, claimed, message));
  }
}

/** Compares in constant time, and puts the signature back: the pre-authentication hash covers it. */
function matches(tag: Buffer, claimed: number[], message: Buffer): boolean {
  let difference = 0;
  for (let at = 0; at < TAG_SIZE; at += 4) {
    const word = claimed[at / 4] as number;
    put32(message, Offset.SIGNATURE + at, word);
    difference |= word ^ i32At(tag, at);
  }
  return difference === 0;
}

export function storeTag(tag: Soon<Buffer>, message: Buffer, at: number): Soon<undefined> {
  return andThen(tag, (bytes) => void bytes.copy(message, at));
}

function hmac(key: Buffer, message: Buffer): Soon<Buffer> {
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
  put32(nonce, 0, i32At(message, Offset.MESSAGE_ID));
  put32(nonce, 4, i32At(message, Offset.MESSAGE_ID + 4));
  const isReply = u16At(message, Offset.FLAGS) & SERVER_TO_REDIR;
  nonce[8] = isReply || (u16At(message, Offset.COMMAND) === CANCEL ? NONCE_CANCEL : 0);
  return nonce;
}
