import { Attribute } from "../wire/attributes.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import { FileClass } from "./file-class.ts";
import { type Output, requireRoom, whole } from "./output.ts";

export const PIPE_ALLOCATION = 4096;
const FILE_PIPE_MESSAGE_MODE = 1;

const layouts = new Map<number, Buffer>([
  [FileClass.BASIC, new Writer().zeros(32).u32(Attribute.NORMAL).u32(0).finish()],
  // A pipe goes with its handle, which Windows shows as a pending delete.
  [FileClass.STANDARD, new Writer().u64(PIPE_ALLOCATION).u64(0).u32(1).u8(1).zeros(3).finish()],
  [FileClass.PIPE, new Writer().u32(FILE_PIPE_MESSAGE_MODE).u32(0).finish()],
]);

export function queryPipeInformation(fileClass: number, maxOutput: number): Output {
  const bytes = layouts.get(fileClass);
  if (!bytes) throw new SmbError(Status.INVALID_PARAMETER);
  requireRoom(maxOutput, bytes.length);
  return whole(bytes);
}
