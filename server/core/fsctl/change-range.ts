import type { Range } from "../../storage/content.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { changeData, MAX_FILE_SIZE, settleChange } from "../file/index.ts";
import type { Ofile } from "../ofile.ts";

/** Changes data with all that a write promises: locks hold, a time that was set stays, and write-through syncs. */
export async function changeRange<T>(ofile: Ofile, { offset, length }: Range, change: () => Promise<T>): Promise<T> {
  if (ofile.closed) throw new SmbError(Status.FILE_CLOSED);
  if (offset + length > MAX_FILE_SIZE) throw new SmbError(Status.INVALID_PARAMETER);
  ofile.stream.locks.checkIo(ofile, offset, length, true, ofile.caller?.pid);
  return changeData(ofile, async () => {
    const result = await change();
    await settleChange(ofile);
    return result;
  });
}
