import { Com } from "../../../server/smb1/codes.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { block, type Smb1Client } from "./client.ts";

export const Trans2 = { FIND_FIRST2: 1, FIND_NEXT2: 2, QUERY_FS: 3, QUERY_PATH: 5, SET_PATH: 6 };

export interface TransactionOptions {
  data?: Buffer;
  maxData?: number;
  /** Sends the parameters and the data in secondary requests of this many bytes each. */
  pieceSize?: number;
}

/** TRANSACTION2. Gives the reply's parameters and data, put together from `parts` messages. */
export async function trans2(
  client: Smb1Client,
  subcommand: number,
  parameters: Buffer,
  options: TransactionOptions = {},
) {
  const { data = Buffer.alloc(0), maxData = 0xffff, pieceSize = 0xffff } = options;
  const totals = () => new Writer().u16(parameters.length).u16(data.length);
  const pieces = (at: number) =>
    [parameters, data].map((bytes) => bytes.subarray(at, at + pieceSize)) as [Buffer, Buffer];
  const [first, firstData] = pieces(0);
  const words = totals().u16(64).u16(maxData).zeros(10);
  words
    .u16(first.length)
    .u16(68)
    .u16(firstData.length)
    .u16(68 + first.length)
    .u16(1)
    .u16(subcommand);
  const mid = client.send(Com.TRANSACTION2, block(words, Buffer.concat([Buffer.alloc(3), first, firstData])));
  for (let at = pieceSize; at < Math.max(parameters.length, data.length); at += pieceSize) {
    if (at === pieceSize) await client.reply(mid);
    const [next, nextData] = pieces(at);
    const more = totals()
      .u16(next.length)
      .u16(54)
      .u16(at)
      .u16(nextData.length)
      .u16(54 + next.length)
      .u16(at)
      .u16(0);
    client.send(Com.TRANSACTION2_SECONDARY, block(more, Buffer.concat([Buffer.alloc(1), next, nextData])), mid);
  }

  const result = { status: "", parameters: Buffer.alloc(0), data: Buffer.alloc(0), parts: [] as Buffer[] };
  for (;;) {
    const { status, words: counts, message } = await client.reply(mid);
    result.status = status;
    result.parts.push(message);
    if (counts.remaining === 0) return result;
    const total = counts.u16() + counts.u16();
    counts.skip(2);
    for (const field of ["parameters", "data"] as const) {
      const [length, offset, displacement] = [counts.u16(), counts.u16(), counts.u16()];
      if (length > 0 && displacement !== result[field].length) throw new Error("a part of a reply is out of place");
      result[field] = Buffer.concat([result[field], message.subarray(offset, offset + length)]);
    }
    if (result.parameters.length + result.data.length === total) return result;
  }
}

export function pathInformation(
  client: Smb1Client,
  subcommand: number,
  path: string,
  level: number,
  options?: TransactionOptions,
) {
  return trans2(client, subcommand, new Writer().u16(level).u32(0).bytes(client.text(path)).finish(), options);
}

function sized(entries: Buffer[]) {
  const bytes = Buffer.concat(entries);
  return new Writer()
    .u32(4 + bytes.length)
    .bytes(bytes)
    .finish();
}

export const geaList = (...names: string[]) =>
  sized(names.map((name) => Buffer.from(`${String.fromCharCode(name.length)}${name}\0`)));

export const feaList = (eas: Record<string, string>) =>
  sized(
    Object.entries(eas).map(([name, value]) =>
      new Writer()
        .u8(0)
        .u8(name.length)
        .u16(value.length)
        .bytes(Buffer.from(`${name}\0${value}`))
        .finish(),
    ),
  );
