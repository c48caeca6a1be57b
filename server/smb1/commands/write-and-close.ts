import { Writer } from "../../wire/writer.ts";
import { malformed } from "../blocks.ts";
import type { Command } from "../command.ts";
import { trySetWriteTime } from "../write-time.ts";
import { writeOrResize } from "./write.ts";

/** WRITE_AND_CLOSE (MS-CIFS 2.2.4.40). The long form only adds six reserved words. */
export const writeAndClose: Command = {
  needs: "file",
  wordCounts: [6, 12],
  async run(request) {
    const { words, bytes, connection } = request;
    const [fid, count, offset, time] = [words.u16(), words.u16(), words.u32(), words.u32()];
    const data = bytes.skip(Math.min(1, bytes.remaining)).rest();
    if (data.length !== count) throw malformed("counts that differ");
    const handle = request.handle(fid);
    try {
      const written = await writeOrResize(request, handle, data, offset);
      if (!handle.pipe) await trySetWriteTime(request, handle.ofile, time);
      return { words: new Writer().u16(written) };
    } finally {
      await connection.handles.close(handle);
    }
  },
};
