import { Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";
import { FILE_ID_SIZE } from "../header.ts";

const WATCH_TREE = 0x0001;

const STRUCTURE_SIZE = 9;
const OUTPUT_OFFSET = 72;

/** CHANGE_NOTIFY (MS-SMB2 3.3.5.19): waits for the next changes in a folder. */
export const changeNotify: Command = {
  needs: "file",
  async run(request) {
    const { body, core, ofile, waiting } = request;
    const recursive = (body.u16() & WATCH_TREE) !== 0;
    const maxBytes = body.u32();
    const filter = body.skip(FILE_ID_SIZE).u32();
    request.checkPayload(maxBytes);
    const changes = await core.notifier.wait(ofile, { filter, recursive, maxBytes }, waiting);
    const reply = new Writer().u16(STRUCTURE_SIZE).u16(OUTPUT_OFFSET).u32(changes.length);
    if (changes.length > 0) return reply.bytes(changes).finish();
    return { status: Status.NOTIFY_ENUM_DIR, body: reply.u8(0).finish() };
  },
};
