import { type Command, emptyReply } from "../command.ts";

/** FLUSH (MS-SMB2 2.2.17). */
export const flush: Command = {
  needs: "file",
  async run({ core, ofile }) {
    await core.data.flush(ofile);
    return emptyReply;
  },
};
