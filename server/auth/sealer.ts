import type { Soon } from "../async/soon.ts";
import { decrypt, encrypt, GCM_NONCE_SIZE, Mode, type Sealing } from "../native/cipher.ts";
import { i32At } from "../wire/fields.ts";
import { deriveKey, SESSION_KEY_SIZE, shortKey } from "./keys.ts";
import { storeTag } from "./signer.ts";

export interface Cipher {
  /** MS-SMB2 2.2.3.1.2. */
  readonly id: number;
  readonly name: string;
  readonly mode: number;
  readonly keySize: number;
}

export const AES_128_CCM: Cipher = { id: 1, name: "AES-128-CCM", mode: Mode.CCM, keySize: 16 };
export const CIPHERS: Cipher[] = [
  AES_128_CCM,
  { id: 2, name: "AES-128-GCM", mode: Mode.GCM, keySize: 16 },
  { id: 3, name: "AES-256-CCM", mode: Mode.CCM, keySize: 32 },
  { id: 4, name: "AES-256-GCM", mode: Mode.GCM, keySize: 32 },
];

/** The transform header (MS-SMB2 2.2.41). */
export const TRANSFORM_SIZE = 52;
const TRANSFORM_ID = 0x424d53fd;
const Offset = { SIGNATURE: 4, NONCE: 20, MESSAGE_SIZE: 36, FLAGS: 42, SESSION_ID: 44 } as const;
const ENCRYPTED = 1;
const CCM_NONCE_SIZE = 11;

/** The session that an encrypted message belongs to, or undefined if it has no valid transform header. */
export function encryptedFor(bytes: Buffer): bigint | undefined {
  const valid =
    bytes.length > TRANSFORM_SIZE &&
    i32At(bytes, 0) === TRANSFORM_ID &&
    bytes.readUInt16LE(Offset.FLAGS) === ENCRYPTED &&
    bytes.readUInt32LE(Offset.MESSAGE_SIZE) === bytes.length - TRANSFORM_SIZE;
  return valid ? bytes.readBigUInt64LE(Offset.SESSION_ID) : undefined;
}

/** Encrypts and decrypts one session's messages in place. All of its channels share it, so no nonce repeats. */
export class Sealer {
  readonly cipher: Cipher;
  readonly sessionId: bigint;
  readonly #toClient: Buffer;
  readonly #toServer: Buffer;
  #sent = 0n;

  constructor(cipher: Cipher, sessionId: bigint, sessionKey: Buffer, preauthHash: Buffer | undefined) {
    this.cipher = cipher;
    this.sessionId = sessionId;
    const key = cipher.keySize === SESSION_KEY_SIZE ? shortKey(sessionKey) : sessionKey;
    this.#toClient = deriveKey(key, "toClient", preauthHash, cipher.keySize);
    this.#toServer = deriveKey(key, "toServer", preauthHash, cipher.keySize);
  }

  /** `message` starts with room for the transform header. Only a large one gives a promise. */
  encrypt(message: Buffer): Soon<undefined> {
    message.fill(0, 0, TRANSFORM_SIZE).writeUInt32LE(TRANSFORM_ID);
    message.writeBigUInt64LE(++this.#sent, Offset.NONCE);
    message.writeUInt32LE(message.length - TRANSFORM_SIZE, Offset.MESSAGE_SIZE);
    message.writeUInt16LE(ENCRYPTED, Offset.FLAGS);
    message.writeBigUInt64LE(this.sessionId, Offset.SESSION_ID);
    const tag = encrypt(this.#sealing(this.#toClient, message), message.subarray(TRANSFORM_SIZE));
    return storeTag(tag, message, Offset.SIGNATURE);
  }

  decrypt(message: Buffer): Soon<boolean> {
    const tag = message.subarray(Offset.SIGNATURE, Offset.NONCE);
    return decrypt(this.#sealing(this.#toServer, message), message.subarray(TRANSFORM_SIZE), tag);
  }

  #sealing(key: Buffer, message: Buffer): Sealing {
    const { mode } = this.cipher;
    const associated = message.subarray(Offset.NONCE, TRANSFORM_SIZE);
    return {
      mode,
      key,
      associated,
      nonce: associated.subarray(0, mode === Mode.CCM ? CCM_NONCE_SIZE : GCM_NONCE_SIZE),
    };
  }
}
