/** As much of NDR 2.0 (C706 chapter 14) as our interfaces need, in little-endian order. */
import { readSid, type Sid, subAuthorities, writeSid } from "../security/sid.ts";
import { Reader } from "../wire/reader.ts";
import { Writer } from "../wire/writer.ts";

const FIRST_REFERENT = 0x00020000;

export class NdrReader {
  readonly #reader: Reader;

  constructor(stub: Buffer) {
    this.#reader = new Reader(stub);
  }

  u16(): number {
    return this.#reader.align(2).u16();
  }

  u32(): number {
    return this.#reader.align(4).u32();
  }

  bytes(length: number): Buffer {
    return this.#reader.align(4).bytes(length);
  }

  /** Whether a unique pointer has a value. */
  pointer(): boolean {
    return this.u32() !== 0;
  }

  /** A conformant and varying array of UTF-16, with or without a terminator. */
  string(): string {
    return this.#reader.utf16(this.#reader.align(4).skip(8).u32() * 2).replace(/\0$/, "");
  }

  optionalString(): string | undefined {
    return this.pointer() ? this.string() : undefined;
  }

  sid(): Sid {
    return readSid(this.#reader.align(4).skip(4));
  }

  /** A conformant array. Each element takes bytes, so a false count ends at the stub's end. */
  array<T>(read: () => T): T[] {
    const elements: T[] = [];
    for (let left = this.u32(); left > 0; left--) elements.push(read());
    return elements;
  }
}

export class NdrWriter {
  readonly #writer = new Writer(512);
  #deferred: (() => void)[] | undefined;
  #referent = FIRST_REFERENT;

  u16(value: number): this {
    this.#writer.align(2).u16(value);
    return this;
  }

  u32(value: number): this {
    this.#writer.align(4).u32(value);
    return this;
  }

  bytes(value: Buffer): this {
    this.#writer.align(4).bytes(value);
    return this;
  }

  /** A unique pointer. Inside a structure, its value follows the whole structure. */
  pointer(write: (() => unknown) | undefined): this {
    this.u32(write ? (this.#referent += 4) : 0);
    if (!write) return this;
    if (this.#deferred) this.#deferred.push(() => this.structure(write));
    else this.structure(write);
    return this;
  }

  structure(write: () => unknown): this {
    const outer = this.#deferred;
    const deferred: (() => void)[] = [];
    this.#deferred = deferred;
    write();
    for (const value of deferred) value();
    this.#deferred = outer;
    return this;
  }

  /** A count, and a pointer to that many elements. */
  list<T>(elements: T[], write: (element: T) => unknown): this {
    const array = (): void => {
      this.u32(elements.length);
      for (const element of elements) write(element);
    };
    return this.u32(elements.length).pointer(elements.length > 0 ? array : undefined);
  }

  /** A pointer to a string with a terminator. */
  string(text: string): this {
    return this.pointer(() => this.#characters(`${text}\0`));
  }

  /** RPC_UNICODE_STRING (MS-DTYP 2.3.10). */
  countedString(text: string): this {
    this.#writer.align(4);
    return this.u16(text.length * 2)
      .u16(text.length * 2)
      .pointer(() => this.#characters(text));
  }

  sid(sid: Sid | undefined): this {
    return this.pointer(sid && (() => writeSid(this.#writer.align(4).u32(subAuthorities(sid).length), sid)));
  }

  finish(): Buffer {
    return this.#writer.finish();
  }

  #characters(text: string): void {
    this.#writer.align(4).u32(text.length).u32(0).u32(text.length).utf16(text);
  }
}
