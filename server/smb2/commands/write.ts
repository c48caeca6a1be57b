import * as file from "../../core/file/index.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";
import { decodeOffset } from "./read.ts";

const REPLY_SIZE = 16;
const WRITE_THROUGH = 0x01;

/** WRITE (MS-SMB2 2.2.21). */
export const write: Command = {
  needs: "file",
  async run(request) {
    const { body, ofile } = request;
    const [dataOffset, length] = [body.u16(), body.u32()];
    const offset = decodeOffset(body, length);
    const flags = body.skip(16 + 12).u32(); // FileId, and the fields of an RDMA channel
    request.checkPayload(length);
    const data = body.at(dataOffset, length).buffer;
    return writeReply(await file.write(ofile, data, offset, { writeThrough: (flags & WRITE_THROUGH) !== 0 }));
  },
};

export function writeReply(count: number): Buffer {
  return new Writer(REPLY_SIZE)
    .u16(REPLY_SIZE + 1)
    .u16(0)
    .u32(count)
    .u64(0)
    .finish();
}
