import type { FolderOffset } from "../../../storage/directory-reader.ts";
import type { EntryStat } from "../../../storage/file-stat.ts";

/** One result of a search. */
export interface Entry {
  /** As the client sees it. */
  readonly name: string;
  /** "" if `name` is an 8.3 name already, or short names are off. */
  readonly shortName: string;
  /** The entry's disk path. */
  readonly path: string;
  readonly stat: EntryStat;
  /** Whether it is a symbolic link, whatever `stat` shows. */
  readonly isLink: boolean;
  /** The place that follows it. */
  readonly next: FolderOffset;
  /** Set when the entry is offered to a reply. Never 0. */
  resumeKey: number;
}

export interface Query {
  pattern: string;
  /** SMB1's search attributes. Without them, every kind of entry is wanted. */
  searchAttributes?: number;
  backupIntent?: boolean;
  /** The reply says what the user may do with each entry, or gives it a Mac's id. */
  thorough?: boolean;
  /** The client knows only 8.3 names: they are what is matched and shown, and an entry without one is left out. */
  shortNamesOnly?: boolean;
}
