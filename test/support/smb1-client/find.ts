import { Com } from "../../../server/smb1/codes.ts";
import { Reader } from "../../../server/wire/reader.ts";
import { Writer } from "../../../server/wire/writer.ts";
import type { Smb1Client } from "./client.ts";
import { Trans2, type TransactionOptions, trans2 } from "./transaction.ts";

export const FIND_LEVELS = [1, 2, 3, 0x101, 0x102, 0x103, 0x104, 0x105, 0x106, 0x302];
export const Find = { CLOSE: 1, CLOSE_AT_END: 2, RESUME_KEYS: 4, CONTINUE: 8, BACKUP: 16 };

interface FindOptions extends TransactionOptions {
  level?: number;
  count?: number;
  flags?: number;
  attributes?: number;
}

interface Found {
  name: string;
  key: number | undefined;
  /** The entry, from after the resume key of levels 1 to 3. */
  bytes: Buffer;
  nameLength: number;
  /** From the start of the reply's data. */
  nameOffset: number;
}

/** Where the name's length and the name are. */
const LAYOUTS: Record<number, [number, number]> = {
  0x101: [60, 64],
  0x102: [60, 68],
  0x103: [8, 12],
  0x104: [60, 94],
  0x105: [60, 80],
  0x106: [60, 104],
  0x302: [108, 138],
};

const NO_EA_NAMES = Buffer.of(4, 0, 0, 0);

function decodeEntries(client: Smb1Client, data: Buffer, count: number, level: number, flags: number): Found[] {
  const reader = new Reader(data);
  const nameAt = (offset: number, length: number) => client.decode(reader.at(offset, length).rest()).replace(/\0$/, "");
  return Array.from({ length: count }, () => {
    const layout = LAYOUTS[level];
    const key = layout ? data.readUInt32LE(reader.offset + 4) : flags & Find.RESUME_KEYS ? reader.u32() : undefined;
    const start = reader.offset;
    let [nameLength, nameOffset] = [0, 0];
    if (layout) {
      [nameLength, nameOffset] = [data.readUInt32LE(start + layout[0]), start + layout[1]];
      reader.skip(data.readUInt32LE(start) || reader.remaining);
    } else {
      reader.skip(22 + ([0, 4][level - 1] ?? data.readUInt32LE(start + 22)));
      const step = level === 1 && client.options.unicode ? 2 : 1;
      [nameLength, nameOffset] = [reader.u8(), reader.align(step).offset];
      reader.skip(nameLength + step);
    }
    return {
      name: nameAt(nameOffset, nameLength),
      key,
      bytes: data.subarray(start, reader.offset),
      nameLength,
      nameOffset,
    };
  });
}

async function find(client: Smb1Client, subcommand: number, parameters: Writer, options: FindOptions) {
  const { level = 0x104, flags = 0, data = level === 3 ? NO_EA_NAMES : undefined } = options;
  const reply = await trans2(client, subcommand, parameters.finish(), { ...options, data });
  const fields = new Reader(Buffer.concat([reply.parameters, Buffer.alloc(10)]));
  const id = subcommand === Trans2.FIND_FIRST2 ? fields.u16() : 0;
  const [count, ended, eaErrorOffset, lastNameOffset] = [fields.u16(), fields.u16() === 1, fields.u16(), fields.u16()];
  const entries = decodeEntries(client, reply.data, count, level, flags);
  return { ...reply, id, ended, eaErrorOffset, lastNameOffset, entries, names: entries.map(({ name }) => name) };
}

export function findFirst(client: Smb1Client, pattern: string, options: FindOptions = {}) {
  const { attributes = 0, count = 1000, flags = 0, level = 0x104 } = options;
  const parameters = new Writer().u16(attributes).u16(count).u16(flags).u16(level).u32(0);
  return find(client, Trans2.FIND_FIRST2, parameters.bytes(client.text(pattern)), options);
}

export function findNext(
  client: Smb1Client,
  id: number,
  options: FindOptions & { key?: number; name?: string | Buffer } = {},
) {
  const { count = 1000, flags = 0, level = 0x104, key = 0, name = "" } = options;
  const parameters = new Writer().u16(id).u16(count).u16(level).u32(key).u16(flags);
  return find(
    client,
    Trans2.FIND_NEXT2,
    parameters.bytes(typeof name === "string" ? client.text(name) : name),
    options,
  );
}

export async function findClose(client: Smb1Client, id: number) {
  return (await client.request(Com.FIND_CLOSE2, new Writer().u16(id))).status;
}

/** SEARCH, or the `command` that shares its layout. `from` is a pattern or an entry's `resume`. */
export async function search(
  client: Smb1Client,
  from: string | Buffer,
  { command = Com.SEARCH as number, count = 100, attributes = 0 } = {},
) {
  const [path, resume] = typeof from === "string" ? [from, Buffer.alloc(0)] : ["", from];
  const bytes = new Writer().bytes(client.paths(path)).u8(5).u16(resume.length).bytes(resume).finish();
  const reply = await client.request(command, new Writer().u16(count).u16(attributes), bytes);
  const entries = Array.from({ length: reply.words.remaining && reply.words.u16() }, (_, index) => {
    const entry = reply.bytes.subarray(3 + index * 43, 3 + (index + 1) * 43);
    const name = entry.toString("latin1", 30).replace(/\0.*/, "");
    return { name, resume: entry.subarray(0, 21), attributes: entry.readUInt8(21), size: entry.readUInt32LE(26) };
  });
  return { status: reply.status, entries, names: entries.map(({ name }) => name) };
}
