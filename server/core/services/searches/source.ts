import type { DirectoryReader, FolderOffset } from "../../../storage/directory-reader.ts";
import type { FileStat } from "../../../storage/file-stat.ts";
import type { Share } from "../../model/share.ts";
import type { Entry } from "./entry.ts";

export interface Folder {
  readonly share: Share;
  /** Its disk path, with links followed. */
  path(): string;
  readonly stat: FileStat;
  reader(): DirectoryReader;
}

/** The entries of one folder that one query wants, in batches. */
export interface Source {
  readonly ended: boolean;
  /** True while the next batch would have to wait for all of a large folder's names. */
  readonly provisional: boolean;
  /** The next batch, which may be empty before the end. One call runs at a time. */
  next(most: number): Promise<Entry[]>;
  /** Goes on from the place that followed an entry, and frees all that was read. */
  seek(place: FolderOffset): void;
  /** Takes back the entries that were given last, to give them again as they are by then. */
  putBack(entries: Entry[]): void;
  close(): Promise<void>;
}

export const START: FolderOffset = { high: 0, low: 0 };
/** The high half of places that no file system gives. */
export const OUR_OWN = -1;
export const END: FolderOffset = { high: OUR_OWN, low: 3 };
