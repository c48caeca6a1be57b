import { fullSync } from "../../core/operations/apple/index.ts";
import { type Command, emptyReply } from "../command.ts";

/** Apple's mark in the first reserved field. */
const FULL_SYNC = 0xffff;

/** FLUSH (MS-SMB2 2.2.17). */
export const flush: Command = {
  needs: "file",
  async run({ core, ofile, body }) {
    const isFull = body.u16() === FULL_SYNC && ofile.share.config.timeMachine;
    await (isFull ? fullSync(ofile) : core.data.flush(ofile));
    if (isFull) core.directoryLeases.written(ofile);
    return emptyReply;
  },
};
