import { alignUp } from "../../wire/reader.ts";
import { Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import { BLOCK_OVERHEAD } from "../blocks.ts";
import type { Reply } from "../command.ts";
import { HEADER_SIZE } from "../header.ts";
import type { Request } from "../request.ts";
import type { Opening } from "./assembly.ts";
import type { TransactionReply } from "./transaction.ts";

const NOTHING = Buffer.alloc(0);
const PADDING = Buffer.alloc(3);
/** Enough for any message's words and padding, and for some of its content. */
const SMALLEST_PART = 96;

/** Cuts a reply to what the client asked for, and splits it into messages that fit its buffer. */
export function encodeReply(
  request: Request,
  wide: boolean,
  { maxParameters, maxData }: Opening,
  reply: TransactionReply,
): Reply {
  const { setup = NOTHING, parameters: allParameters = NOTHING, data: allData = NOTHING } = reply;
  const parameters = allParameters.subarray(0, maxParameters);
  const data = allData.subarray(0, maxData);
  const wordBytes = (wide ? 36 : 20) + setup.length;
  const parts: Reply[] = [];
  let [parametersSent, dataSent] = [0, 0];
  do {
    const start = parts.length === 0 ? request.replyOffset : HEADER_SIZE;
    const limit = Math.max(request.connection.peer.maxBufferSize, start + SMALLEST_PART);
    const bytesOffset = start + BLOCK_OVERHEAD + wordBytes;
    const parameterOffset = alignUp(bytesOffset, 4);
    const someParameters = parameters.subarray(parametersSent, parametersSent + ((limit - parameterOffset) & ~3));
    const parametersEnd = parameterOffset + someParameters.length;
    const aligned = alignUp(parametersEnd, 4);
    const someData = data.subarray(dataSent, dataSent + limit - aligned);
    const dataOffset = someData.length > 0 ? aligned : parametersEnd;

    const words = new Writer().zeros(wide ? 3 : 0);
    const counts = [someParameters.length, parameterOffset, parametersSent, someData.length, dataOffset, dataSent];
    if (wide) for (const count of [parameters.length, data.length, ...counts]) words.u32(count);
    else for (const count of [parameters.length, data.length, 0, ...counts]) words.u16(count);
    words
      .u8(setup.length / 2)
      .zeros(wide ? 0 : 1)
      .bytes(setup);
    const pad = (length: number): Buffer => PADDING.subarray(0, length);
    parts.push({
      words,
      bytes: [pad(parameterOffset - bytesOffset), someParameters, pad(dataOffset - parametersEnd), someData],
    });
    parametersSent += someParameters.length;
    dataSent += someData.length;
  } while (parametersSent < parameters.length || dataSent < data.length);

  const [first, ...more] = parts;
  return {
    ...first,
    more,
    status: reply.status || (data.length < allData.length ? Status.BUFFER_OVERFLOW : Status.SUCCESS),
  };
}
