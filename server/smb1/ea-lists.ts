/** OS/2's lists of extended attributes: SMB_GEA_LIST has names, SMB_FEA_LIST has values too (MS-CIFS 2.2.1.2). */
import { checkEaName, type decodeEas } from "../fscc/ea.ts";
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";

export type Eas = ReturnType<typeof decodeEas>;

const SIZE_FIELD = 4;

export class EaListError extends SmbError {
  /** Of the entry at fault, from the start of the list. */
  readonly offset: number;

  constructor(status: number, offset: number) {
    super(status);
    this.offset = offset;
  }
}

export function decodeGeaList(data: Buffer): string[] {
  return decodeList(data, (entry) => readName(entry, entry.u8()));
}

export function decodeFeaList(data: Buffer): Eas {
  return decodeList(data, (entry) => {
    const nameLength = entry.skip(1).u8();
    const valueLength = entry.u16();
    return { name: readName(entry, nameLength), value: Buffer.from(entry.bytes(valueLength)) };
  });
}

/** For the creates, whose list may be left out. */
export function decodeOptionalFeaList(data: Buffer): Eas {
  return data.length <= SIZE_FIELD ? [] : decodeFeaList(data);
}

export function encodeFeaList(eas: Eas): Buffer {
  const writer = new Writer().u32(0);
  for (const { name, value } of eas) {
    const bytes = Buffer.from(name, "latin1");
    writer.u8(0).u8(bytes.length).u16(value.length).bytes(bytes).u8(0).bytes(value);
  }
  return writer.setU32(0, writer.length).finish();
}

/** One for each name; a missing one is empty. */
export function selectEas(eas: Eas, names: string[]): Eas {
  const values = new Map(eas.map(({ name, value }) => [name.toUpperCase(), value]));
  let size = 0;
  return names.map((name) => {
    const value = values.get(name.toUpperCase()) ?? Buffer.alloc(0);
    size += value.length;
    if (size > 0xffff) throw new SmbError(Status.EA_TOO_LARGE);
    return { name, value };
  });
}

function readName(entry: Reader, length: number): string {
  const name = entry.bytes(length).toString("latin1");
  if (entry.u8() !== 0) throw new SmbError(Status.EA_LIST_INCONSISTENT);
  return checkEaName(name);
}

function decodeList<T>(data: Buffer, decode: (entry: Reader) => T): T[] {
  const entries: T[] = [];
  let start = 0;
  try {
    const size = new Reader(data, 0, Status.EA_LIST_INCONSISTENT).u32();
    if (size < SIZE_FIELD) throw new SmbError(Status.EA_LIST_INCONSISTENT);
    const reader = new Reader(data.subarray(0, size), SIZE_FIELD, Status.EA_LIST_INCONSISTENT);
    for (start = reader.offset; start < size; start = reader.offset) entries.push(decode(reader));
  } catch (error) {
    throw error instanceof SmbError ? new EaListError(error.status, start) : error;
  }
  return entries;
}
