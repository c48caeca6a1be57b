import type { Ofile } from "../../model/ofile.ts";

const sequences = new WeakMap<Ofile, Map<number, number>>();

/** The number of the last lock request in each of an SMB2 client's slots (MS-SMB2 3.3.5.14). It is saved with the handle. */
export function lockSequencesOf(ofile: Ofile): Map<number, number> {
  let slots = sequences.get(ofile);
  if (!slots) sequences.set(ofile, (slots = new Map<number, number>()));
  return slots;
}
