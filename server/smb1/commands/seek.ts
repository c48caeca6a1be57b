import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";

const Mode = { START: 0, CURRENT: 1, END: 2 } as const;

/** SEEK (MS-CIFS 2.2.4.19). Its pointer has 32 bits, and wraps. */
export const seek: Command = {
  needs: "file",
  wordCounts: [4],
  async run(request) {
    const { words } = request;
    const [handle, mode, offset] = [request.handle(words.u16()), words.u16(), words.i32()];
    if (mode > Mode.END) throw new SmbError(Status.INVALID_PARAMETER);
    const from = mode === Mode.END ? (await handle.ofile.info()).size : mode === Mode.CURRENT ? handle.pointer : 0;
    handle.pointer = (from + offset) >>> 0;
    return { words: new Writer().u32(handle.pointer) };
  },
};
