/** CREATE on IPC$, which opens a named pipe. */
import { CreateAction } from "../../core/operations/open/request.ts";
import { PIPE_ALLOCATION } from "../../fscc/query-pipe.ts";
import { openPipe } from "../../rpc/index.ts";
import { Attribute } from "../../wire/attributes.ts";
import { Writer } from "../../wire/writer.ts";
import type { Reply, TreeRequest } from "../command.ts";
import { REPLY_SIZE as CREATE_REPLY_SIZE } from "./create.ts";

const CREATE_NAME_OFFSET = 42;
const TIMES_SIZE = 32;

export function createPipe(request: TreeRequest): Reply {
  const { body, session } = request;
  const name = body.at(body.skip(CREATE_NAME_OFFSET).u16(), body.u16());
  const id = request.addPipe(openPipe(name.utf16(name.remaining), session, request.core));
  request.opened(id);
  const reply = new Writer(CREATE_REPLY_SIZE)
    .u16(CREATE_REPLY_SIZE + 1)
    .u16(0)
    .u32(CreateAction.OPENED);
  reply.zeros(TIMES_SIZE).u64(PIPE_ALLOCATION).u64(0).u32(Attribute.NORMAL).u32(0);
  return reply.u64(id).u64(id).u64(0).finish();
}
