/** IOCTL (MS-SMB2 2.2.31 and 3.3.5.15). */
import type { Soon } from "../../async/soon.ts";
import { Fsctl, fsctl } from "../../fscc/fsctl.ts";
import { NO_OUTPUT, type Output } from "../../fscc/output.ts";
import { openPipe } from "../../rpc/index.ts";
import { Reader } from "../../wire/reader.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command, TreeRequest } from "../command.ts";
import { FILE_ID_SIZE, HEADER_SIZE } from "../header.ts";
import { queryNetworkInterfaces } from "../network-interfaces.ts";
import { validateNegotiateInfo } from "../validate-negotiate.ts";

type Control = (request: TreeRequest, input: Buffer, maxOutput: number) => Output;

const IS_FSCTL = 1;
const REPLY_SIZE = 48;
const NO_FILE_ID = Buffer.alloc(FILE_ID_SIZE, 0xff);

const withoutFile = new Map<number, Control>([
  [Fsctl.DFS_GET_REFERRALS, refuseReferral],
  [Fsctl.DFS_GET_REFERRALS_EX, refuseReferral],
  [Fsctl.PIPE_WAIT, waitForPipe],
  [Fsctl.QUERY_NETWORK_INTERFACE_INFO, queryNetworkInterfaces],
  [Fsctl.VALIDATE_NEGOTIATE_INFO, validateNegotiateInfo],
]);

export const ioctl: Command = {
  needs: "tree",
  async run(request) {
    const { body } = request;
    const code = body.skip(2).u32();
    const fileId = body.bytes(FILE_ID_SIZE);
    const input = body.at(body.u32(), body.u32()).rest();
    const maxInput = body.u32();
    const outputCount = body.skip(4).u32();
    const maxOutput = body.u32();
    if (body.u32() !== IS_FSCTL) throw new SmbError(Status.NOT_SUPPORTED);
    request.checkPayload(Math.max(input.length + outputCount, maxInput + maxOutput));

    const control = withoutFile.get(code);
    if (control && !fileId.equals(NO_FILE_ID))
      throw new SmbError(Status.INVALID_PARAMETER, "this control takes no file");
    const { status, bytes } = control
      ? control(request, input, maxOutput)
      : await onHandle(request, code, input, maxOutput);
    const offset = HEADER_SIZE + REPLY_SIZE;
    const reply = new Writer(REPLY_SIZE + bytes.length).u16(REPLY_SIZE + 1).u16(0);
    reply.u32(code).bytes(fileId).u32(offset).u32(0).u32(offset).u32(bytes.length);
    return { status, body: reply.u64(0).bytes(bytes).finish() };
  },
};

function onHandle(request: TreeRequest, code: number, input: Buffer, maxOutput: number): Soon<Output> {
  const pipe = request.findPipe();
  if (!pipe) return fsctl(request.core, request.findFile(), code, input, maxOutput);
  if (code !== Fsctl.PIPE_TRANSCEIVE) throw new SmbError(Status.NOT_SUPPORTED);
  return pipe.transceive(input, maxOutput);
}

/** The status of a server that is not DFS-capable (MS-SMB2 3.3.5.15.2). The client then uses the path as it is. */
function refuseReferral(): never {
  throw new SmbError(Status.FS_DRIVER_REQUIRED);
}

/** A pipe that exists is never busy. */
function waitForPipe({ core, session }: TreeRequest, input: Buffer): Output {
  const reader = new Reader(input);
  const length = reader.skip(8).u32();
  openPipe(reader.skip(2).utf16(length), session, core);
  return NO_OUTPUT;
}
