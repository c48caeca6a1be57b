import { SmbError, Status } from "../wire/status.ts";

/** A level above this is an information class of MS-FSCC, passed through (MS-SMB 2.2.2.3.5). */
export const PASSTHROUGH = 1000;

/** `native` has the levels that are an information class under another number. */
export function classOf(level: number, native: ReadonlyMap<number, number>): number {
  const found = level > PASSTHROUGH ? level - PASSTHROUGH : native.get(level);
  if (found === undefined) throw new SmbError(Status.INVALID_LEVEL);
  return found;
}
