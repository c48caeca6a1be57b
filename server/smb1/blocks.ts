/** After the header come parameter words and data bytes: once, or for each command of an AndX chain (MS-CIFS 2.2.3). */
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import { Com } from "./codes.ts";
import type { Reply, TableEntry } from "./command.ts";
import { DosError } from "./errors.ts";
import { HEADER_SIZE } from "./header.ts";

export interface Block {
  readonly code: number;
  readonly entry: TableEntry;
  readonly wordCount: number;
  /** Past the AndX fields. */
  readonly words: Reader;
  /** Its offsets count from the header, as those of the wire do. */
  readonly bytes: Reader;
}

/** The bytes of a block beside its words and data: WordCount and ByteCount. */
export const BLOCK_OVERHEAD = 3;
export const ANDX_SIZE = 4;
const MAX_CHAIN = 8;
/** Some clients pad a message beyond what its counts cover. */
const MAX_PADDING = 64;

/** Checks every count and offset of a message, so that a broken chain runs none of its commands. */
export function decodeBlocks(message: Buffer, first: number, table: ReadonlyMap<number, TableEntry>): Block[] {
  const blocks: Block[] = [];
  const reader = new Reader(message, HEADER_SIZE);
  let code = first;
  for (;;) {
    const entry = table.get(code);
    if (!entry) throw new SmbError(DosError.BAD_COMMAND);
    const wordCount = reader.u8();
    if (entry.command.wordCounts?.includes(wordCount) === false) throw malformed("a wrong word count");
    const words = new Reader(reader.bytes(wordCount * 2));
    const byteCount = reader.u16();
    const start = reader.offset;
    reader.skip(byteCount);
    blocks.push({ code, entry, wordCount, words, bytes: new Reader(message.subarray(0, reader.offset), start) });

    code = entry.command.andx ? words.u8() : Com.NO_ANDX_COMMAND;
    const next = entry.command.andx ? words.skip(1).u16() : 0;
    if (code === Com.NO_ANDX_COMMAND) break;
    if (next < start || blocks.length === MAX_CHAIN || table.get(code)?.command.standsAlone)
      throw malformed("a broken chain");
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
export function encodeBlock({ words, bytes = [], wordCount }: Reply, andx = false): [Buffer, ...Buffer[]] {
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
