import { WRITE_ACCESS } from "../../security/access-mask.ts";
import { SmbError } from "../../wire/status.ts";
import { type Command, emptyReply } from "../command.ts";
import { DosError } from "../errors.ts";
import type { Handle } from "../handles.ts";
import type { Request } from "../request.ts";
import { trySetWriteTime } from "../write-time.ts";

const EVERY_FILE = 0xffff;

/** CLOSE (MS-CIFS 2.2.4.5). */
export const close: Command = {
  needs: "file",
  wordCounts: [3],
  async run(request) {
    const handle = request.handle(request.words.u16());
    if (!handle.pipe) await trySetWriteTime(request, handle.ofile, request.words.u32());
    await request.connection.handles.close(handle);
    return emptyReply;
  },
};

/** CLOSE_PRINT_FILE (MS-CIFS 2.2.4.69). No FID is a print job. Some clients lay it out as CLOSE. */
export const closePrintFile: Command = {
  needs: "file",
  wordCounts: [1, 3],
  run(request) {
    request.handle(request.words.u16());
    throw new SmbError(DosError.INVALID_SMB);
  },
};

/** FLUSH (MS-CIFS 2.2.4.6): one file, or all of a process. DOS flushes files that it only reads, too. */
export const flush: Command = {
  needs: "file",
  wordCounts: [1],
  async run(request) {
    const fid = request.words.u16();
    const handles = fid === EVERY_FILE ? handlesOfProcess(request) : [request.handle(fid)];
    for (const handle of handles)
      if (!handle.pipe && handle.ofile.has(WRITE_ACCESS)) await request.core.data.flush(handle.ofile);
    return emptyReply;
  },
};

/** PROCESS_EXIT (MS-CIFS 2.2.4.18): ends the files, locks and searches of one process, in every tree. */
export const processExit: Command = {
  needs: "session",
  wordCounts: [0],
  async run(request) {
    const { connection, core, session, header } = request;
    core.searches.closeWhere((odir) => odir.session === session && odir.pid === header.pid);
    await Promise.all(handlesOfProcess(request).map((handle) => connection.handles.close(handle)));
    return emptyReply;
  },
};

function handlesOfProcess({ connection, session, header }: Request): Handle[] {
  return connection.handles.where(({ caller }) => caller.session === session && caller.pid === header.pid);
}
