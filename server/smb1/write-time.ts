import { clientPath } from "../core/model/lookup/client-names.ts";
import type { Ofile } from "../core/model/ofile.ts";
import { Access, WRITE_ACCESS } from "../security/access-mask.ts";
import { SmbError } from "../wire/status.ts";
import { withPath } from "./opening.ts";
import type { Request } from "./request.ts";

/** The time that comes with a create or a close. Failing to set it is no error (MS-CIFS 3.3.5.6). */
export async function trySetWriteTime(request: Request, ofile: Ofile, utime: number): Promise<void> {
  const lastWriteTime = request.clock.fromUtime(utime);
  if (lastWriteTime === undefined) return;
  const set = (target: Ofile): Promise<void> => request.core.metadata.setBasic(target, { lastWriteTime });
  const desiredAccess = Access.WRITE_ATTRIBUTES;
  try {
    if (ofile.has(desiredAccess)) await set(ofile);
    else if (ofile.has(WRITE_ACCESS))
      await withPath(request, { path: clientPath(ofile.share, ofile.path), desiredAccess }, set);
  } catch (error) {
    if (!(error instanceof SmbError)) request.core.reporter.report("setting a file's time", error);
  }
}
