/** AES on a message where it lies. A large message is done on the pool, and then the answer is a promise. */
import { andThen, type Soon } from "../async/soon.ts";
import { Job, type Room, type Step } from "./job.ts";

export const Mode = { GCM: 0, CCM: 1 } as const;
const Direction = { DECRYPT: 0, ENCRYPT: 1, AUTHENTICATE: 2 } as const;
const TAG_SIZE = 16;
const MAC_KEY_SIZE = 16;
export const GCM_NONCE_SIZE = 12;
const NOTHING = Buffer.alloc(0);
/** About the time of a trip to the pool. */
const LARGEST_INLINE = 64 * 1024;

export interface Sealing {
  mode: number;
  key: Buffer;
  nonce: Buffer;
  associated: Buffer;
}

function run<T>(job: Job, message: Buffer, read: () => T): Soon<T> {
  if (message.length > LARGEST_INLINE) return andThen(job.start("long"), () => job.finish(read));
  job.runNow();
  return job.finish(read);
}

function checked(job: Job, step: Step, tag: Buffer): Buffer {
  if (job.result(step) < 0) throw new Error("OpenSSL could not process a message");
  return tag;
}

function tagOf(message: Buffer, add: (job: Job, tag: Room) => Step): Soon<Buffer> {
  const job = new Job(message);
  const tag = job.room(TAG_SIZE);
  const step = add(job, tag);
  return run(job, message, () => Buffer.from(checked(job, step, job.bytes(tag))));
}

/** Gives the tag. */
export function encrypt({ mode, key, nonce, associated }: Sealing, message: Buffer): Soon<Buffer> {
  return tagOf(message, (job, tag) => job.add("aead", mode, Direction.ENCRYPT, key, nonce, associated, tag));
}

/** Gives whether the tag was right. */
export function decrypt({ mode, key, nonce, associated }: Sealing, message: Buffer, tag: Buffer): Soon<boolean> {
  const job = new Job(message);
  const step = job.add("aead", mode, Direction.DECRYPT, key, nonce, associated, tag);
  return run(job, message, () => job.result(step) >= 0);
}

/** A tag that is not a promise is valid only until the next call. */
type Mac = (key: Buffer, message: Buffer, nonce?: Buffer) => Soon<Buffer>;

/** Every signed request needs two of these, so short messages share one job that is composed once. */
function macBy(add: (job: Job, key: Buffer | Room, nonce: Buffer | Room, tag: Room) => Step): Mac {
  const job = new Job();
  const rooms = { key: job.room(MAC_KEY_SIZE), nonce: job.room(GCM_NONCE_SIZE), tag: job.room(TAG_SIZE) };
  const step = add(job, rooms.key, rooms.nonce, rooms.tag);
  const shared = { key: job.bytes(rooms.key), nonce: job.bytes(rooms.nonce), tag: job.bytes(rooms.tag) };
  return (key, message, nonce = NOTHING) => {
    if (message.length > LARGEST_INLINE) return tagOf(message, (own, tag) => add(own, key, nonce, tag));
    shared.key.set(key);
    shared.nonce.set(nonce);
    job.runNow(message);
    return checked(job, step, shared.tag);
  };
}

export const gmac: Mac = macBy((job, key, nonce, tag) =>
  job.add("aead", Mode.GCM, Direction.AUTHENTICATE, key, nonce, NOTHING, tag),
);

export const cmac: Mac = macBy((job, key, _, tag) => job.add("cmac", key, tag));
