import { randomBytes } from "node:crypto";
import { Disposition } from "../../core/operations/open/request.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";
import { AccessMode, dosOpen } from "../dos-open.ts";
import { trySetWriteTime } from "../write-time.ts";

/** CREATE (MS-CIFS 2.2.4.4), which truncates a file that exists. */
export const create = creating(Disposition.OVERWRITE_IF);

/** CREATE_NEW (MS-CIFS 2.2.4.16). */
export const createNew = creating(Disposition.CREATE);

/** CREATE_TEMPORARY (MS-CIFS 2.2.4.15). Windows ignores its attributes and its time. */
export const createTemporary: Command = {
  needs: "diskTree",
  wordCounts: [3],
  async run(request) {
    const name = `${randomBytes(4).toString("hex").toUpperCase()}.TMP`;
    const path = `${request.strings.readPath(request.bytes)}\\${name}`;
    const { handle } = await dosOpen(request, { path, mode: AccessMode.READ_WRITE, disposition: Disposition.CREATE });
    return { words: new Writer().u16(handle.fid), bytes: request.strings.oem.terminated(name) };
  },
};

function creating(disposition: number): Command {
  return {
    needs: "diskTree",
    wordCounts: [3],
    async run(request) {
      const { words, bytes, strings } = request;
      const [attributes, time] = [words.u16(), words.u32()];
      const path = strings.readPath(bytes);
      const { handle, ofile } = await dosOpen(request, { path, mode: AccessMode.READ_WRITE, disposition, attributes });
      await trySetWriteTime(request, ofile, time);
      return { words: new Writer().u16(handle.fid) };
    },
  };
}
