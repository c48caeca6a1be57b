import type { Entry } from "../../core/odir/entry.ts";
import type { Soon } from "../../soon.ts";

/** The entries of one reply. */
export interface Listing {
  /** Gives false if the entry does not fit. */
  add(entry: Entry): Soon<boolean>;
  readonly bytes: Buffer;
  /** Where the last entry, and its name, begin. */
  readonly lastEntry: number;
  readonly lastName: number;
}
