/** Strings are UTF-16 or in the OEM code page, as each message's header says (MS-CIFS 2.2.1.1). */
import iconv from "iconv-lite";
import { isAscii } from "../names/index.ts";
import type { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";

/** The byte that precedes a field in the data of the older commands (MS-CIFS 2.2.2.5). */
export const BufferFormat = { DATA: 1, DIALECT: 2, STRING: 4, VARIABLE: 5 } as const;

export function expectFormat(bytes: Reader, format: number): Reader {
  if (bytes.u8() !== format) throw new SmbError(Status.INVALID_PARAMETER, "a field has the wrong buffer format");
  return bytes;
}

export class Strings {
  readonly unicode: boolean;
  /** The size of the NUL that ends a string. */
  readonly terminator: number;
  readonly #codePage: string;

  constructor(unicode: boolean, codePage: string) {
    this.unicode = unicode;
    this.terminator = unicode ? 2 : 1;
    this.#codePage = codePage;
  }

  /** For the fields that are never Unicode. */
  get oem(): Strings {
    return this.unicode ? new Strings(false, this.#codePage) : this;
  }

  /** Reads up to a NUL, or to the end: old Macs end a UTF-16 name with a single zero byte. */
  read(reader: Reader): string {
    const { buffer, offset } = reader;
    const step = this.terminator;
    let end = offset;
    while (end + step <= buffer.length && (buffer[end] !== 0 || buffer[end + step - 1] !== 0)) end += step;
    const bytes = reader.bytes(end - offset);
    reader.skip(Math.min(step, reader.remaining));
    return this.unicode ? bytes.toString("utf16le") : iconv.decode(bytes, this.#codePage);
  }

  /** In a message's data, UTF-16 begins at an even distance from the header. */
  readAligned(reader: Reader): string {
    return this.read(this.unicode ? reader.align(2) : reader);
  }

  readPath(bytes: Reader): string {
    return this.readAligned(expectFormat(bytes, BufferFormat.STRING));
  }

  /** Without a terminator. A character that the code page lacks becomes "?". */
  encode(text: string): Buffer {
    if (this.unicode) return Buffer.from(text, "utf16le");
    return isAscii(text) ? Buffer.from(text, "latin1") : iconv.encode(text, this.#codePage);
  }

  canEncode(text: string): boolean {
    return this.unicode || isAscii(text) || iconv.decode(this.encode(text), this.#codePage) === text;
  }

  terminated(text: string): Buffer {
    return this.encode(`${text}\0`);
  }

  /** A reply's data: `first`, then the strings. The data always begins at an odd distance from the header. */
  after(first: Buffer, ...texts: string[]): Buffer {
    const writer = new Writer().bytes(first);
    if (this.unicode && first.length % 2 === 0) writer.u8(0);
    for (const text of texts) writer.bytes(this.terminated(text));
    return writer.finish();
  }
}
