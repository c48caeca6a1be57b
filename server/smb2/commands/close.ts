import { andThen, quietly } from "../../async/soon.ts";
import { writeTimesAndSizes } from "../../fscc/times-and-sizes.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";

const REPLY_SIZE = 60;
const POSTQUERY_ATTRIB = 0x0001;
const bareReply = Buffer.concat([Buffer.from([REPLY_SIZE])], REPLY_SIZE);

/** CLOSE (MS-SMB2 2.2.15). */
export const close: Command = {
  needs: "file",
  run({ body, core, ofile }) {
    const asking = body.u16() & POSTQUERY_ATTRIB ? quietly(() => ofile.info()) : undefined;
    return andThen(asking, (stat) =>
      andThen(core.closer.close(ofile), () =>
        stat
          ? writeTimesAndSizes(new Writer(REPLY_SIZE).u16(REPLY_SIZE).u16(POSTQUERY_ATTRIB).u32(0), stat).finish()
          : bareReply,
      ),
    );
  },
  runOnPipe(request) {
    request.closePipe();
    return bareReply;
  },
};
