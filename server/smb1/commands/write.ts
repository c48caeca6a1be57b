import { Reader } from "../../wire/reader.ts";
import { Writer } from "../../wire/writer.ts";
import { checkPadding, malformed } from "../blocks.ts";
import type { Command } from "../command.ts";
import { type Handle, NOT_A_PIPE } from "../handles.ts";
import type { Request } from "../request.ts";
import { BufferFormat, expectFormat } from "../strings.ts";
import { unlockRange } from "./lock.ts";

const WRITETHROUGH_MODE = 0x01;

/** WRITE (MS-CIFS 2.2.4.12). */
export const write: Command = {
  needs: "file",
  wordCounts: [5],
  async run(request) {
    const { handle, data, offset } = decodeCoreWrite(request);
    return { words: new Writer().u16(await writeOrResize(request, handle, data, offset)) };
  },
};

/** WRITE_AND_UNLOCK (MS-CIFS 2.2.4.21). */
export const writeAndUnlock: Command = {
  needs: "file",
  wordCounts: [5],
  async run(request) {
    const { handle, data, offset } = decodeCoreWrite(request);
    const count = await writeData(request, handle, data, offset);
    if (data.length > 0) await unlockRange(request, handle, offset, data.length);
    return { words: new Writer().u16(count) };
  },
};

/** WRITE_ANDX (MS-CIFS 2.2.4.43, MS-SMB 2.2.4.3). */
export const writeAndx: Command = {
  needs: "file",
  wordCounts: [12, 14],
  andx: true,
  turn: "shared",
  async run(request) {
    const { words, bytes, connection, exchange } = request;
    const [fid, offsetLow] = [words.u16(), words.u32()];
    const mode = words.skip(4).u16();
    const lengthHigh = words.skip(2).u16();
    const length = words.u16() + (connection.dialect === "NT1" ? lengthHigh * 0x10000 : 0);
    const dataOffset = words.u16();
    const offset = offsetLow + (words.remaining > 0 ? words.u32() * 2 ** 32 : 0);
    if (length > 0 && dataOffset < bytes.offset) throw malformed("its data among its words");
    const data = new Reader(exchange.message.bytes).at(dataOffset, length).rest();
    if (request.isLast) checkPadding(exchange.message.bytes.length - Math.max(dataOffset + length, bytes.offset));
    const count = await writeData(request, request.handle(fid), data, offset, (mode & WRITETHROUGH_MODE) !== 0);
    return {
      words: new Writer()
        .u16(count & 0xffff)
        .u16(NOT_A_PIPE)
        .u16(count >>> 16)
        .u16(0),
    };
  },
};

/** To the older writes, no data means that the file is to end at `offset`. */
export async function writeOrResize(request: Request, handle: Handle, data: Buffer, offset: number): Promise<number> {
  if (data.length > 0) return writeData(request, handle, data, offset);
  await request.core.data.setSize(handle.ofile, offset);
  return 0;
}

async function writeData(
  request: Request,
  handle: Handle,
  data: Buffer,
  offset: number,
  writeThrough = false,
): Promise<number> {
  if (handle.pipe) {
    await handle.pipe.write(data);
    return data.length;
  }
  const count = await request.core.data.write(handle.ofile, data, offset, {
    writeThrough,
    pid: request.lockPid,
  });
  // Under SMB1 a write moves SEEK's pointer, and not the position that can be queried.
  handle.pointer = offset + count;
  return count;
}

function decodeCoreWrite(request: Request): { handle: Handle; data: Buffer; offset: number } {
  const { words, bytes } = request;
  const [fid, count, offset] = [words.u16(), words.u16(), words.u32()];
  if (expectFormat(bytes, BufferFormat.DATA).u16() !== count || bytes.remaining !== count)
    throw malformed("counts that differ");
  return { handle: request.handle(fid), data: bytes.rest(), offset };
}
