import { SmbError, Status } from "../../wire/status.ts";
import { breakReaders } from "../caching/breaks.ts";
import type { Ofile } from "../ofile.ts";
import { READ_ACCESS, WRITE_ACCESS } from "../open/access.ts";
import type { LockRange } from "../range-locks.ts";
import type { Waiting } from "../waiting.ts";

/** Takes all of the ranges or none. Without `wait`, a conflict fails at once. It throws `LockConflict`. */
export async function lock(
  ofile: Ofile,
  ranges: readonly LockRange[],
  wait?: { waiting: Waiting; timeoutMs?: number },
): Promise<void> {
  if (ofile.isDirectory) throw new SmbError(Status.INVALID_DEVICE_REQUEST);
  ofile.require(READ_ACCESS | WRITE_ACCESS);
  breakReaders(ofile);
  await ofile.stream.locks.lock(ofile, ranges, wait);
}

export function unlock(ofile: Ofile, range: Omit<LockRange, "exclusive">): void {
  if (ofile.isDirectory) throw new SmbError(Status.INVALID_DEVICE_REQUEST);
  ofile.stream.locks.unlock(ofile, range);
}
