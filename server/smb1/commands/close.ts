import { flush as flushFile, setBasic } from "../../core/file/index.ts";
import { clientPath } from "../../core/lookup/index.ts";
import type { Ofile } from "../../core/ofile.ts";
import { WRITE_ACCESS } from "../../core/open/access.ts";
import { Access } from "../../security/access-mask.ts";
import { SmbError } from "../../wire/status.ts";
import { type Command, emptyReply } from "../command.ts";
import { DosError } from "../errors.ts";
import type { Handle } from "../handles.ts";
import { withPath } from "../opening.ts";
import type { Request } from "../request.ts";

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
    for (const handle of handles) if (!handle.pipe && handle.ofile.has(WRITE_ACCESS)) await flushFile(handle.ofile);
    return emptyReply;
  },
};

/** PROCESS_EXIT (MS-CIFS 2.2.4.18): ends the files, locks and searches of one process, in every tree. */
export const processExit: Command = {
  needs: "session",
  wordCounts: [0],
  async run(request) {
    const { connection, session, header } = request;
    for (const tree of connection.trees.values()) {
      tree.odirs.closeWhere((odir) => odir.session === session && odir.pid === header.pid);
    }
    await Promise.all(handlesOfProcess(request).map((handle) => connection.handles.close(handle)));
    return emptyReply;
  },
};

function handlesOfProcess({ connection, session, header }: Request): Handle[] {
  return connection.handles.where(({ caller }) => caller.session === session && caller.pid === header.pid);
}

/** The time that comes with a create or a close. Failing to set it is no error (MS-CIFS 3.3.5.6). */
export async function trySetWriteTime(request: Request, ofile: Ofile, utime: number): Promise<void> {
  const lastWriteTime = request.clock.fromUtime(utime);
  if (lastWriteTime === undefined) return;
  const set = (target: Ofile): Promise<void> => setBasic(target, { lastWriteTime });
  const desiredAccess = Access.WRITE_ATTRIBUTES;
  try {
    if (ofile.has(desiredAccess)) await set(ofile);
    else if (ofile.has(WRITE_ACCESS))
      await withPath(request, { path: clientPath(ofile.share, ofile.path), desiredAccess }, set);
  } catch (error) {
    if (!(error instanceof SmbError)) request.core.report("setting a file's time", error);
  }
}
