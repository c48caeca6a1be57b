import { createHash, timingSafeEqual } from "node:crypto";
import { FLAGS2_OFFSET, Flags2, SIGNATURE_OFFSET } from "./header.ts";

const SIGNATURE_SIZE = 8;

/** Signs a whole connection, with the key of its first login (MS-CIFS 3.1.4.1). */
export class Signer {
  readonly #key: Buffer;
  /** The login itself was 0, and its reply 1. */
  #next = 2;

  constructor(key: Buffer) {
    this.#key = key;
  }

  /** The number of the request that has just arrived. Its reply has the one after. */
  nextSequence(isCancel: boolean): number {
    const sequence = this.#next;
    this.#next = (sequence + (isCancel ? 1 : 2)) >>> 0;
    return sequence;
  }

  verify(message: Buffer, sequence: number): boolean {
    const signature = message.subarray(SIGNATURE_OFFSET, SIGNATURE_OFFSET + SIGNATURE_SIZE);
    return timingSafeEqual(signature, this.#signature(message, [], sequence));
  }

  sign(header: Buffer, body: Buffer[], sequence: number): void {
    header.writeUInt16LE(header.readUInt16LE(FLAGS2_OFFSET) | Flags2.SECURITY_SIGNATURE, FLAGS2_OFFSET);
    this.#signature(header, body, sequence).copy(header, SIGNATURE_OFFSET);
  }

  #signature(start: Buffer, rest: Buffer[], sequence: number): Buffer {
    const number = Buffer.alloc(SIGNATURE_SIZE);
    number.writeUInt32LE(sequence >>> 0);
    const hash = createHash("md5").update(this.#key).update(start.subarray(0, SIGNATURE_OFFSET)).update(number);
    hash.update(start.subarray(SIGNATURE_OFFSET + SIGNATURE_SIZE));
    for (const part of rest) hash.update(part);
    return hash.digest().subarray(0, SIGNATURE_SIZE);
  }
}
