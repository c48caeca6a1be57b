import { andThen } from "../../async/soon.ts";
import { waitFor } from "../../async/waiting.ts";
import type { Reader } from "../../wire/reader.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";
import { FILE_ID_SIZE, HEADER_SIZE } from "../header.ts";

const REPLY_SIZE = 16;

/** READ (MS-SMB2 2.2.19). */
export const read: Command = {
  needs: "file",
  run(request) {
    const { body, ofile } = request;
    const length = body.skip(2).u32();
    const offset = decodeOffset(body, length);
    const minimum = body.skip(FILE_ID_SIZE).u32();
    request.checkPayload(length);
    const buffer = request.replyBuffer(length);
    return andThen(request.core.data.read(ofile, buffer, offset), (count) => {
      if (count < minimum || (count === 0 && length > 0)) throw new SmbError(Status.END_OF_FILE);
      return { body: readReply(count), data: count === length ? buffer : buffer.subarray(0, count) };
    });
  },
  async runOnPipe(request) {
    const length = request.body.skip(2).u32();
    request.checkPayload(length);
    const { pipe } = request;
    // A client may send its read before the write that it answers.
    for (let empty = pipe.empty; empty; empty = pipe.empty) await waitFor(empty, request.waiting);
    const { status, bytes } = pipe.read(length);
    return { status, body: Buffer.concat([readReply(bytes.length), bytes]) };
  },
};

function readReply(count: number): Buffer {
  return new Writer(REPLY_SIZE)
    .u16(REPLY_SIZE + 1)
    .u16(HEADER_SIZE + REPLY_SIZE)
    .u32(count)
    .u64(0)
    .finish();
}

/** The range must fit in 63 bits. */
export function decodeOffset(body: Reader, length: number): number {
  const low = body.u32();
  const high = body.u32();
  if (high + Math.floor((low + length) / 2 ** 32) >= 2 ** 31) throw new SmbError(Status.INVALID_PARAMETER);
  return high * 2 ** 32 + low;
}
