/** QUERY_INFO (MS-SMB2 2.2.37 and 3.3.5.20). */
import { andThen, type Soon } from "../../async/soon.ts";
import type { Ofile } from "../../core/model/ofile.ts";
import { getSecurity } from "../../core/operations/metadata.ts";
import { decodeEaNames } from "../../fscc/ea.ts";
import { FileClass } from "../../fscc/file-class.ts";
import type { Output } from "../../fscc/output.ts";
import { queryEas } from "../../fscc/query-eas.ts";
import { queryFileInformation } from "../../fscc/query-file.ts";
import { queryFsInformation } from "../../fscc/query-fs.ts";
import { queryPipeInformation } from "../../fscc/query-pipe.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command, FileRequest, Reply, Request } from "../command.ts";
import { Dialect } from "../dialect.ts";
import { HEADER_SIZE } from "../header.ts";

export const InfoType = { FILE: 1, FILESYSTEM: 2, SECURITY: 3, QUOTA: 4 } as const;

const EaFlag = { RESTART_SCAN: 1, RETURN_SINGLE_ENTRY: 2, INDEX_SPECIFIED: 4 } as const;
const REPLY_SIZE = 8;

interface Query {
  type: number;
  infoClass: number;
  maxOutput: number;
  input: Buffer;
  additional: number;
  flags: number;
}

export const queryInfo: Command = {
  needs: "file",
  run(request) {
    const query = decode(request);
    const { type, infoClass, maxOutput } = query;
    if (type === InfoType.FILE) return andThen(queryFile(request, query), reply);
    if (type === InfoType.FILESYSTEM) {
      return queryFsInformation(request.core.usage, request.ofile.share, infoClass, maxOutput, request.ofile.file).then(
        reply,
      );
    }
    if (type === InfoType.SECURITY) return querySecurity(request.ofile, query);
    throw unsupportedType(type);
  },
  runOnPipe(request) {
    const { type, infoClass, maxOutput } = decode(request);
    if (type !== InfoType.FILE) throw new SmbError(Status.NOT_SUPPORTED);
    return reply(queryPipeInformation(infoClass, maxOutput));
  },
};

export function unsupportedType(type: number): SmbError {
  return new SmbError(type === InfoType.QUOTA ? Status.NOT_SUPPORTED : Status.INVALID_PARAMETER);
}

function decode(request: Request): Query {
  const { body } = request;
  const type = body.u8();
  const infoClass = body.u8();
  const maxOutput = body.u32();
  const input = body.at(body.u16(), body.skip(2).u32()).rest();
  request.checkPayload(Math.max(input.length, maxOutput));
  return { type, infoClass, maxOutput, input, additional: body.u32(), flags: body.u32() };
}

function queryFile(
  { ofile, dialect }: FileRequest,
  { infoClass, maxOutput, input, additional, flags }: Query,
): Soon<Output> {
  if (infoClass === FileClass.NORMALIZED_NAME && dialect < Dialect.SMB_3_1_1) throw new SmbError(Status.NOT_SUPPORTED);
  if (infoClass !== FileClass.FULL_EA) return queryFileInformation(ofile, infoClass, maxOutput);
  const restart = flags & EaFlag.RESTART_SCAN ? 0 : undefined;
  const from = flags & EaFlag.INDEX_SPECIFIED ? Math.max(0, additional - 1) : restart;
  return queryEas(
    ofile,
    { names: decodeEaNames(input), from, single: !!(flags & EaFlag.RETURN_SINGLE_ENTRY) },
    maxOutput,
  );
}

async function querySecurity(ofile: Ofile, { additional, maxOutput }: Query): Promise<Reply> {
  const bytes = await getSecurity(ofile, additional);
  if (bytes.length <= maxOutput) return reply({ bytes, status: Status.SUCCESS });
  // An error reply whose data is the size to ask for (MS-SMB2 2.2.2.2).
  const body = new Writer()
    .u16(REPLY_SIZE + 1)
    .u16(0)
    .u32(4)
    .u32(bytes.length);
  return { status: Status.BUFFER_TOO_SMALL, body: body.finish() };
}

function reply({ status, bytes }: Output): Reply {
  const body = new Writer(REPLY_SIZE + bytes.length).u16(REPLY_SIZE + 1).u16(HEADER_SIZE + REPLY_SIZE);
  return { status, body: body.u32(bytes.length).bytes(bytes).finish() };
}
