/** Lists of extended attributes (MS-FSCC 2.4.15). */
import type { Ea } from "../storage/file-stat.ts";
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Writer } from "../wire/writer.ts";
import { encodeChain } from "./chain.ts";

const FORBIDDEN_IN_NAME = /[^ -\xff]|["*+,/:;<=>?[\\\]|]/;

export function checkEaName(name: string): string {
  if (name === "" || FORBIDDEN_IN_NAME.test(name)) throw new SmbError(Status.INVALID_EA_NAME);
  return name;
}

/** FILE_FULL_EA_INFORMATION. The values are copies. */
export function decodeEas(bytes: Buffer): Ea[] {
  return decodeChain(bytes, (entry) => {
    const nameLength = entry.skip(1).u8();
    const valueLength = entry.u16();
    const name = checkEaName(entry.bytes(nameLength).toString("latin1"));
    return { name, value: Buffer.from(entry.skip(1).bytes(valueLength)) };
  });
}

/** FILE_GET_EA_INFORMATION. */
export function decodeEaNames(bytes: Buffer): string[] {
  return decodeChain(bytes, (entry) => checkEaName(entry.bytes(entry.u8()).toString("latin1")));
}

export function encodeEas(eas: Ea[], limit?: number): { bytes: Buffer; count: number } {
  return encodeChain(eas, 4, writeEa, limit);
}

function writeEa(writer: Writer, { name, value }: Ea): void {
  const nameBytes = Buffer.from(name, "latin1");
  writer.u8(0).u8(nameBytes.length).u16(value.length).bytes(nameBytes).u8(0).bytes(value);
}

function decodeChain<T>(bytes: Buffer, decode: (entry: Reader) => T): T[] {
  const entries: T[] = [];
  for (let start = 0, more = bytes.length > 0; more; ) {
    const entry = new Reader(bytes, start, Status.EA_LIST_INCONSISTENT);
    const next = entry.u32();
    entries.push(decode(entry));
    more = next !== 0;
    start += next;
    if (more && start < entry.offset) throw new SmbError(Status.EA_LIST_INCONSISTENT);
  }
  return entries;
}
