/** The list of create contexts (MS-SMB2 2.2.13.2). */
import type { Reader } from "../../wire/reader.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";

export const Context = {
  EA_BUFFER: "ExtA",
  SD_BUFFER: "SecD",
  DURABLE_HANDLE_REQUEST: "DHnQ",
  DURABLE_HANDLE_RECONNECT: "DHnC",
  ALLOCATION_SIZE: "AlSi",
  QUERY_MAXIMAL_ACCESS: "MxAc",
  TIMEWARP_TOKEN: "TWrp",
  QUERY_ON_DISK_ID: "QFid",
  REQUEST_LEASE: "RqLs",
  DURABLE_HANDLE_REQUEST_V2: "DH2Q",
  DURABLE_HANDLE_RECONNECT_V2: "DH2C",
  APP_INSTANCE_ID: Buffer.from("45bca66aefa7f74a9008fa462e144d74", "hex").toString("latin1"),
  AAPL: "AAPL",
} as const;

/** Each context's data, by name. */
export type Contexts = ReadonlyMap<string, Reader>;

export type ReplyContext = [name: string, data: Buffer];

const CONTEXT_HEADER_SIZE = 16;
const SHORTEST_NAME = 4;
const NO_CONTEXTS: Contexts = new Map();

export function decodeContexts(list: Reader): Contexts {
  if (list.buffer.length === 0) return NO_CONTEXTS;
  const contexts = new Map<string, Reader>();
  for (let start = 0; start < list.buffer.length; ) {
    const fields = list.at(start, list.buffer.length - start);
    const next = fields.u32();
    const context = next === 0 ? fields : fields.at(0, next);
    const [nameOffset, nameLength] = [fields.u16(), fields.u16()];
    const [dataOffset, dataLength] = [fields.skip(2).u16(), fields.u32()];
    if (next % 8 !== 0 || nameLength < SHORTEST_NAME || nameOffset < CONTEXT_HEADER_SIZE) {
      throw new SmbError(Status.INVALID_PARAMETER, "a create context is malformed");
    }
    contexts.set(context.at(nameOffset, nameLength).buffer.toString("latin1"), context.at(dataOffset, dataLength));
    if (next === 0) break;
    start += next;
  }
  return contexts;
}

export function encodeContexts(contexts: ReplyContext[]): Buffer {
  const list = new Writer(256);
  let previous: number | undefined;
  for (const [name, data] of contexts) {
    const start = list.align(8).length;
    if (previous !== undefined) list.setU32(previous, start - previous);
    previous = start;
    list.u32(0).u16(CONTEXT_HEADER_SIZE).u16(name.length).u16(0);
    list.u16(CONTEXT_HEADER_SIZE + 8).u32(data.length);
    list.bytes(Buffer.from(name, "latin1")).align(8).bytes(data);
  }
  return list.finish();
}
