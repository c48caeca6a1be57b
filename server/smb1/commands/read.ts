import { type Output, whole } from "../../fscc/output.ts";
import { Access } from "../../security/access-mask.ts";
import { Writer } from "../../wire/writer.ts";
import { ANDX_SIZE, BLOCK_OVERHEAD } from "../blocks.ts";
import type { Command, Reply } from "../command.ts";
import { MAX_LARGE_TRANSFER } from "../dialect.ts";
import { type Handle, NOT_A_PIPE } from "../handles.ts";
import { Flags2 } from "../header.ts";
import type { Request } from "../request.ts";
import { BufferFormat } from "../strings.ts";
import { lockRange } from "./lock.ts";

const READ_OVERHEAD = BLOCK_OVERHEAD + 10 + 3;
const PAD = Buffer.alloc(1);
const READ_ANDX_OVERHEAD = BLOCK_OVERHEAD + ANDX_SIZE + 20 + PAD.length;
/** AndXOffset has 16 bits, and the replies that follow need room too. */
const LAST_CHAINED_OFFSET = 0xf000;

/** READ (MS-CIFS 2.2.4.11). */
export const read: Command = {
  needs: "file",
  wordCounts: [5],
  turn: "shared",
  run: (request) => coreRead(request, request.handle(request.words.u16()), request.words.u16(), request.words.u32()),
};

/** LOCK_AND_READ (MS-CIFS 2.2.4.20). */
export const lockAndRead: Command = {
  needs: "file",
  wordCounts: [5],
  async run(request) {
    const { words } = request;
    const [handle, count, offset] = [request.handle(words.u16()), words.u16(), words.u32()];
    await lockRange(request, handle, offset, count);
    return coreRead(request, handle, count, offset);
  },
};

/** READ_ANDX (MS-CIFS 2.2.4.42, MS-SMB 2.2.4.2). */
export const readAndx: Command = {
  needs: "file",
  wordCounts: [10, 12],
  andx: true,
  turn: "shared",
  async run(request) {
    const { words, connection } = request;
    const [handle, offsetLow, countLow] = [request.handle(words.u16()), words.u32(), words.u16()];
    // Before NT, and for a pipe, this field is a timeout.
    const high = words.skip(2).u32();
    const countHigh = connection.dialect === "NT1" && !handle.pipe && high < 0xffff ? high : 0;
    const offset = offsetLow + (words.skip(2).remaining > 0 ? words.u32() * 2 ** 32 : 0);
    const most = connection.dialect === "NT1" ? MAX_LARGE_TRANSFER : request.room(READ_ANDX_OVERHEAD);
    const { bytes, status } = await readData(request, handle, Math.min(countLow + countHigh * 0x10000, most), offset);

    const reply = new Writer()
      .u16(handle.pipe?.available ?? NOT_A_PIPE)
      .u32(0)
      .u16(bytes.length & 0xffff);
    reply
      .u16(request.replyOffset + READ_ANDX_OVERHEAD)
      .u16(bytes.length >>> 16)
      .zeros(8);
    return { status, words: reply, bytes: [PAD, bytes] };
  },
};

async function coreRead(request: Request, handle: Handle, count: number, offset: number): Promise<Reply> {
  const { bytes, status } = await readData(request, handle, Math.min(count, request.room(READ_OVERHEAD)), offset);
  const prefix = new Writer().u8(BufferFormat.DATA).u16(bytes.length).finish();
  return { status, words: new Writer().u16(bytes.length).zeros(8), bytes: [prefix, bytes] };
}

async function readData(request: Request, handle: Handle, wanted: number, offset: number): Promise<Output> {
  const count = request.isLast ? wanted : Math.min(wanted, Math.max(0, LAST_CHAINED_OFFSET - request.replyOffset));
  if (handle.pipe) return handle.pipe.read(count);
  const { ofile } = handle;
  // The right to execute is enough only for a read that says that it loads a program.
  if (!(request.header.flags2 & Flags2.PAGING_IO) && !ofile.isDirectory) ofile.require(Access.READ_DATA);
  const buffer = await request.replyBuffer(count);
  const length = await request.core.data.read(ofile, buffer, offset, request.lockPid);
  handle.pointer = offset + length;
  return whole(buffer.subarray(0, length));
}
