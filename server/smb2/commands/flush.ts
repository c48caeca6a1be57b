import * as file from "../../core/file/index.ts";
import { type Command, emptyReply } from "../command.ts";

/** FLUSH (MS-SMB2 2.2.17). */
export const flush: Command = {
  needs: "file",
  async run({ ofile }) {
    await file.flush(ofile);
    return emptyReply;
  },
};
