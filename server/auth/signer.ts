import { CipherKey, Mode } from "../native/cipher.ts";

export interface SigningAlgorithm {
  /** MS-SMB2 2.2.3.1.7. */
  readonly id: number;
  readonly name: string;
  readonly mode: number;
}

export const HMAC_SHA256: SigningAlgorithm = { id: 0, name: "HMAC-SHA256", mode: Mode.HMAC_SHA256 };
export const AES_CMAC: SigningAlgorithm = { id: 1, name: "AES-128-CMAC", mode: Mode.CMAC };
const AES_GMAC: SigningAlgorithm = { id: 2, name: "AES-128-GMAC", mode: Mode.GMAC };
/** Fastest first. */
export const SIGNING_ALGORITHMS = [AES_GMAC, AES_CMAC, HMAC_SHA256];

const LAYOUT = { tagAt: 48, clearAt: 0, dataAt: 0 };
const COMMAND_OFFSET = 12;
const FLAGS_OFFSET = 16;
const MESSAGE_ID_OFFSET = 24;
const CANCEL = 12;
const SERVER_TO_REDIR = 1;
const NONCE_CANCEL = 2;
const nonce = Buffer.alloc(12);

/** Signs and verifies SMB2 messages in place (MS-SMB2 3.1.4.1). */
export class Signer {
  readonly algorithm: SigningAlgorithm;
  readonly #sealing: CipherKey;
  readonly #opening: CipherKey;

  constructor(algorithm: SigningAlgorithm, key: Buffer) {
    this.algorithm = algorithm;
    this.#sealing = new CipherKey(algorithm.mode, key, "seal", LAYOUT);
    this.#opening = new CipherKey(algorithm.mode, key, "open", LAYOUT);
  }

  sign(message: Buffer): boolean | Promise<boolean> {
    return this.#sealing.apply(nonceFor(message), message);
  }

  verify(message: Buffer): boolean | Promise<boolean> {
    return this.#opening.apply(nonceFor(message), message);
  }

  verifyNow(message: Buffer): boolean {
    return this.#opening.applyNow(nonceFor(message), message);
  }
}

/** Only GMAC uses it. */
function nonceFor(message: Buffer): Buffer {
  nonce.writeInt32LE(message.readInt32LE(MESSAGE_ID_OFFSET), 0);
  nonce.writeInt32LE(message.readInt32LE(MESSAGE_ID_OFFSET + 4), 4);
  const isReply = message.readUInt8(FLAGS_OFFSET) & SERVER_TO_REDIR;
  nonce[8] = isReply || (message.readUInt16LE(COMMAND_OFFSET) === CANCEL ? NONCE_CANCEL : 0);
  return nonce;
}
