/** SET_INFO (MS-SMB2 2.2.39 and 3.3.5.21). */
import { FileClass } from "../../fscc/file-class.ts";
import { setFileInformation } from "../../fscc/set-file.ts";
import { SmbError, Status } from "../../wire/status.ts";
import type { Command } from "../command.ts";
import { InfoType, unsupportedType } from "./query-info.ts";

const REPLY = Buffer.from([2, 0]);

export const setInfo: Command = {
  needs: "file",
  async run(request) {
    const { body, ofile } = request;
    const [type, infoClass, length, offset] = [body.u8(), body.u8(), body.u32(), body.u16()];
    const additional = body.skip(2).u32();
    request.checkPayload(length);
    const input = body.at(offset, length).rest();
    if (type === InfoType.FILE) await setFileInformation(request.core, ofile, infoClass, input, request.waiting);
    else if (type === InfoType.SECURITY) await request.core.metadata.setSecurity(ofile, additional, input);
    else if (type === InfoType.FILESYSTEM) throw new SmbError(Status.NOT_SUPPORTED);
    else throw unsupportedType(type);
    return REPLY;
  },
  runOnPipe({ body }) {
    // Windows' RPC client asks for message mode, which is the mode that our pipes have.
    if (body.u8() !== InfoType.FILE || body.u8() !== FileClass.PIPE) throw new SmbError(Status.NOT_SUPPORTED);
    return REPLY;
  },
};
