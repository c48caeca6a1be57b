import { writeTimesAndSizes } from "../../fscc/times-and-sizes.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";

const REPLY_SIZE = 60;
const POSTQUERY_ATTRIB = 0x0001;
export const bareReply = new Writer(REPLY_SIZE)
  .u16(REPLY_SIZE)
  .zeros(REPLY_SIZE - 2)
  .finish();

/** CLOSE (MS-SMB2 2.2.15). */
export const close: Command = {
  needs: "file",
  async run({ body, ofile }) {
    const stat = body.u16() & POSTQUERY_ATTRIB ? await ofile.info().catch(() => undefined) : undefined;
    await ofile.close();
    return stat
      ? writeTimesAndSizes(new Writer(REPLY_SIZE).u16(REPLY_SIZE).u16(POSTQUERY_ATTRIB).u32(0), stat).finish()
      : bareReply;
  },
};
