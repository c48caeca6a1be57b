import { Fsctl, fsctl } from "../../fscc/fsctl.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Subcommand } from "../transaction/transaction.ts";

/** NT_TRANSACT_IOCTL (MS-CIFS 2.2.7.2). */
export const ioctl: Subcommand = {
  needs: "file",
  async run({ request, setup, data, maxData }) {
    const code = setup.u32();
    const handle = request.handle(setup.u16());
    if (setup.u8() === 0) throw new SmbError(Status.NOT_SUPPORTED, "only file system controls are served");
    const { bytes, status } =
      handle.pipe && code === Fsctl.PIPE_TRANSCEIVE
        ? await handle.pipe.transceive(data, maxData)
        : await fsctl(request.core, handle.ofile, code, data, maxData);
    return { status, setup: new Writer().u16(bytes.length & 0xffff).finish(), data: bytes };
  },
};

/** TRANS2_GET_DFS_REFERRAL (MS-CIFS 2.2.6.16). This status makes a client use the path as it is. */
export const getDfsReferral: Subcommand = {
  needs: "tree",
  run() {
    throw new SmbError(Status.NO_SUCH_DEVICE);
  },
};
