/** Reads what getdents64 writes. */
import { decodeName } from "../names/disk-text.ts";
import { DT_DIR } from "../native/flags.ts";
import { i32At, u16At } from "../wire/fields.ts";

/** A place in a folder. Linux uses all 64 bits of it, so it is kept in two halves, signed so that V8 need not box them. */
export interface FolderOffset {
  readonly high: number;
  readonly low: number;
}

/** An entry, with the offset that follows it. */
export interface FolderEntry extends FolderOffset {
  readonly name: string;
  /** As far as the file system says without being asked. */
  readonly isDirectory: boolean;
}

/** struct linux_dirent64. */
const Dirent = { OFFSET: 8, LENGTH: 16, TYPE: 18, NAME: 19 } as const;
const DOT = 0x2e;

/** Adds to `entries`, and gives how many there were, with those that `needle` left out. The dots do not count. */
export function decodeEntries(
  bytes: Buffer,
  start: number,
  end: number,
  needle: RegExp | undefined,
  entries: FolderEntry[],
): number {
  // Slicing one string is far quicker than decoding each name, and gives the same for ASCII.
  const text = bytes.toString("latin1", start, end);
  let count = 0;
  let hit = -1;
  for (let at = start; at < end; at += u16At(bytes, at + Dirent.LENGTH)) {
    const nameStart = at + Dirent.NAME;
    let nameEnd = nameStart;
    let bits = 0;
    for (let byte = bytes[nameEnd]; byte; byte = bytes[++nameEnd]) bits |= byte;
    if (nameEnd - nameStart <= 2 && bytes[nameStart] === DOT && bytes[nameEnd - 1] === DOT) continue;
    count++;
    const ascii = bits < 0x80;
    if (needle && ascii) {
      if (hit < nameStart) {
        needle.lastIndex = nameStart - start;
        hit = start + (needle.exec(text)?.index ?? text.length);
      }
      if (hit >= nameEnd) continue;
    }
    entries.push({
      name: ascii ? text.slice(nameStart - start, nameEnd - start) : decodeName(bytes.subarray(nameStart, nameEnd)),
      high: i32At(bytes, at + Dirent.OFFSET + 4),
      low: i32At(bytes, at + Dirent.OFFSET),
      isDirectory: bytes[at + Dirent.TYPE] === DT_DIR,
    });
  }
  return count;
}
