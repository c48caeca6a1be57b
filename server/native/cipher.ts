/** AES on a message where it lies. A large message is done on the pool, and then the answer is a promise. */
import { Job } from "./job.ts";

export const Mode = { GCM: 0, CCM: 1 } as const;
const Direction = { DECRYPT: 0, ENCRYPT: 1, AUTHENTICATE: 2 } as const;
const TAG_SIZE = 16;
const NOTHING = Buffer.alloc(0);
/** About the time of a trip to the pool. */
const LARGEST_INLINE = 64 * 1024;

export interface Sealing {
  mode: number;
  key: Buffer;
  nonce: Buffer;
  associated: Buffer;
}

function run<T>(job: Job, message: Buffer, read: () => T): T | Promise<T> {
  return message.length > LARGEST_INLINE ? job.run(read, "long") : job.runNow(read);
}

function tagOf(message: Buffer, add: (job: Job, tag: ReturnType<Job["room"]>) => number): Buffer | Promise<Buffer> {
  const job = new Job(message);
  const tag = job.room(TAG_SIZE);
  const step = add(job, tag);
  return run(job, message, () => {
    if (job.result(step) < 0) throw new Error("OpenSSL could not process a message");
    return Buffer.from(job.bytes(tag));
  });
}

/** Gives the tag. */
export function encrypt({ mode, key, nonce, associated }: Sealing, message: Buffer): Buffer | Promise<Buffer> {
  return tagOf(message, (job, tag) => job.add("aead", mode, Direction.ENCRYPT, key, nonce, associated, tag));
}

/** Gives whether the tag was right. */
export function decrypt(
  { mode, key, nonce, associated }: Sealing,
  message: Buffer,
  tag: Buffer,
): boolean | Promise<boolean> {
  const job = new Job(message);
  const step = job.add("aead", mode, Direction.DECRYPT, key, nonce, associated, tag);
  return run(job, message, () => job.result(step) >= 0);
}

export function gmac(key: Buffer, nonce: Buffer, message: Buffer): Buffer | Promise<Buffer> {
  return tagOf(message, (job, tag) => job.add("aead", Mode.GCM, Direction.AUTHENTICATE, key, nonce, NOTHING, tag));
}

export function cmac(key: Buffer, message: Buffer): Buffer | Promise<Buffer> {
  return tagOf(message, (job, tag) => job.add("cmac", key, tag));
}
