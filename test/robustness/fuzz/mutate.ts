import type { Random } from "../random.ts";

const EDGES = [
  0n,
  1n,
  2n,
  8n,
  0x7fn,
  0x80n,
  0xffn,
  0x100n,
  0x7fffn,
  0xffffn,
  0x10000n,
  2n ** 31n - 1n,
  2n ** 31n,
  2n ** 53n,
  2n ** 63n - 1n,
  2n ** 63n,
  -2n,
  -1n,
];
const WORDS = [
  "\\",
  "..\\",
  ":",
  "::$DATA",
  ":AFP_AfpInfo",
  "*",
  "?",
  "<",
  '"',
  "~1",
  ".",
  " ",
  "\0",
  "\ud800",
  "\uf022",
  "ß",
  "x".repeat(256),
];
const MAX_LENGTH = 8192;

type Mutation = (bytes: Buffer, at: number, random: Random, other: Buffer) => Buffer;

const insert = (bytes: Buffer, at: number, part: Buffer) =>
  Buffer.concat([bytes.subarray(0, at), part, bytes.subarray(at)]);

function overwrite(bytes: Buffer, at: number, part: Buffer) {
  const copy = Buffer.from(bytes);
  part.copy(copy, at);
  return copy;
}

function edge(random: Random) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, random.pick(EDGES)));
  return bytes.subarray(0, random.pick([1, 2, 4, 8]));
}

const piece = (other: Buffer, random: Random) =>
  other.subarray(random.below(other.length)).subarray(0, 1 + random.below(64));

/** These keep the length, and so the offsets that let a message reach its command. */
const inPlace: Mutation[] = [
  (bytes, at, random) => overwrite(bytes, at, Buffer.of(bytes[at] ^ (1 << random.below(8)))),
  (bytes, at, random) => overwrite(bytes, at, Buffer.of(bytes[at] + random.below(17) - 8)),
  (bytes, at, random) => overwrite(bytes, at, random.bytes(1)),
  (bytes, at, random) => overwrite(bytes, at, edge(random)),
  (bytes, at, random) => overwrite(bytes, at & ~3, edge(random)),
  (bytes, at, random) => overwrite(bytes, at & ~1, Buffer.from(random.pick(WORDS), "utf16le")),
  (bytes, at, random, other) => overwrite(bytes, at, piece(other, random)),
];

const resizing: Mutation[] = [
  (bytes, at) => bytes.subarray(0, at),
  (bytes, at, random) => Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + 1 + random.below(16))]),
  (bytes, at, random, other) => insert(bytes, at, piece(other, random)),
  (bytes, _, random) => Buffer.concat([bytes, random.bytes(random.below(64))]),
  (bytes, _, __, other) => sequence(bytes, other),
];

export function mutate(corpus: Buffer[], random: Random): Buffer {
  let bytes = random.pick(corpus);
  do
    bytes = random.pick(random.oneIn(5) ? resizing : inPlace)(
      bytes,
      random.below(bytes.length),
      random,
      random.pick(corpus),
    );
  while (random.oneIn(2));
  return bytes.subarray(0, MAX_LENGTH);
}

const SEPARATOR = Buffer.from("\n--\n");

/** One input that holds several messages. */
export function sequence(...messages: Buffer[]): Buffer {
  return Buffer.concat(messages.flatMap((message) => [SEPARATOR, message]).slice(1));
}

/** Copies, which the caller may change. */
export function messagesOf(input: Buffer): Buffer[] {
  return input
    .toString("latin1")
    .split(SEPARATOR.toString())
    .map((text) => Buffer.from(text, "latin1"));
}

export function replaceAll(bytes: Buffer, placeholder: Buffer, value: Buffer): Buffer {
  for (let at = bytes.indexOf(placeholder); at >= 0; at = bytes.indexOf(placeholder, at + 1)) value.copy(bytes, at);
  return bytes;
}
