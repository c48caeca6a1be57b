import { andThen } from "../../async/soon.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";
import { FILE_ID_SIZE } from "../header.ts";
import { decodeOffset } from "./read.ts";

const REPLY_SIZE = 16;
const RDMA_FIELDS_SIZE = 12;
const WRITE_THROUGH = 0x01;

/** WRITE (MS-SMB2 2.2.21). */
export const write: Command = {
  needs: "file",
  run(request) {
    const { body, ofile } = request;
    const dataOffset = body.u16();
    const length = body.u32();
    const offset = decodeOffset(body, length);
    const flags = body.skip(FILE_ID_SIZE + RDMA_FIELDS_SIZE).u32();
    request.checkPayload(length);
    const data = body.at(dataOffset, length).buffer;
    const writing = request.core.data.write(ofile, data, offset, { writeThrough: (flags & WRITE_THROUGH) !== 0 });
    return andThen(writing, (count) => {
      if (count > 0) ofile.position = offset + count;
      return writeReply(count);
    });
  },
  runOnPipe(request) {
    const { body, pipe } = request;
    const data = body.at(body.u16(), body.u32()).rest();
    request.checkPayload(data.length);
    return andThen(pipe.write(data), () => writeReply(data.length));
  },
};

function writeReply(count: number): Buffer {
  return new Writer(REPLY_SIZE)
    .u16(REPLY_SIZE + 1)
    .u16(0)
    .u32(count)
    .u64(0)
    .finish();
}
