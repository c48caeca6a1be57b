import type { Soon } from "../../async/soon.ts";
import type { Entry } from "../../core/services/searches/entry.ts";

/** The entries of one reply. */
export interface Listing {
  /** Gives false if the entry does not fit. */
  add(entry: Entry): Soon<boolean>;
  readonly bytes: Buffer;
  /** Where the last entry, and its name, begin. */
  readonly lastEntry: number;
  readonly lastName: number;
}
