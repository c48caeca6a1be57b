/** After the header come parameter words and data bytes: once, or for each command of an AndX chain (MS-CIFS 2.2.3). */
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import { Com } from "./codes.ts";
import { DosError } from "./errors.ts";
import { HEADER_SIZE } from "./header.ts";

/** What a command's block must look like. */
export interface BlockShape {
  /** Absent for a transaction, whose setup words vary. */
  readonly wordCounts?: readonly number[];
  readonly andx?: true;
  /** It cannot follow another command in a chain. */
  readonly standsAlone?: true;
}

export interface Block<C> {
  readonly code: number;
  readonly command: C;
  readonly wordCount: number;
  /** Past the AndX fields. */
  readonly words: Reader;
  /** Its offsets count from the header, as those of the wire do. */
  readonly bytes: Reader;
}

export interface ReplyBlock {
  /** Without the AndX fields. */
  words?: Writer;
  bytes?: Buffer | Buffer[];
  /** Where the protocol wants a WordCount that is not the count of the words. */
  wordCount?: number;
}

/** The bytes of a block beside its words and data: WordCount and ByteCount. */
export const BLOCK_OVERHEAD = 3;
export const ANDX_SIZE = 4;
const MAX_CHAIN = 8;
/** Some clients pad a message beyond what its counts cover. */
const MAX_PADDING = 64;

/** Checks every count and offset of a message, so that a broken chain runs none of its commands. */
export function decodeBlocks<C extends BlockShape>(
  message: Buffer,
  first: number,
  table: ReadonlyMap<number, C>,
): Block<C>[] {
  const blocks: Block<C>[] = [];
  const reader = new Reader(message, HEADER_SIZE);
  let code = first;
  for (;;) {
    const command = table.get(code);
    if (!command) throw new SmbError(DosError.BAD_COMMAND);
    const wordCount = reader.u8();
    if (command.wordCounts?.includes(wordCount) === false) throw malformed("a wrong word count");
    const words = new Reader(reader.bytes(wordCount * 2));
    const byteCount = reader.u16();
    const start = reader.offset;
    reader.skip(byteCount);
    blocks.push({ code, command, wordCount, words, bytes: new Reader(message.subarray(0, reader.offset), start) });

    code = command.andx ? words.u8() : Com.NO_ANDX_COMMAND;
    const next = command.andx ? words.skip(1).u16() : 0;
    if (code === Com.NO_ANDX_COMMAND) break;
    if (next < start || blocks.length === MAX_CHAIN || table.get(code)?.standsAlone) throw malformed("a broken chain");
    reader.offset = next;
  }
  // The data of a large write is more than ByteCount can say.
  if (!blocks.some((block) => block.code === Com.WRITE_ANDX)) checkPadding(reader.remaining);
  return blocks;
}

export function checkPadding(unaccounted: number): void {
  if (unaccounted > MAX_PADDING) throw malformed("more bytes than its counts say");
}

export function malformed(what: string): SmbError {
  return new SmbError(Status.INVALID_PARAMETER, `the message has ${what}`);
}

/** With `andx`, the block says that no command follows it, until `linkBlock` says otherwise. */
export function encodeBlock({ words, bytes = [], wordCount }: ReplyBlock, andx = false): [Buffer, ...Buffer[]] {
  const data = Array.isArray(bytes) ? bytes : [bytes];
  const writer = new Writer().u8(wordCount ?? ((words?.length ?? 0) + (andx ? ANDX_SIZE : 0)) / 2);
  if (andx) writer.u32(Com.NO_ANDX_COMMAND);
  if (words) writer.bytes(words.finish());
  return [writer.u16(totalLength(data) & 0xffff).finish(), ...data];
}

export function linkBlock(block: Buffer, nextCode: number, nextOffset: number): void {
  block.writeUInt8(nextCode, 1);
  block.writeUInt16LE(nextOffset, 3);
}

export function totalLength(parts: Buffer[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}
