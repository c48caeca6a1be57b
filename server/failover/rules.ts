/** The times of a takeover, and what its rules need of the world. Each side measures with its own clock alone. */

/** A claim is renewed this often. */
export const BEAT_MS = 1000;
/** It holds for this long from the start of its last renewal, and once it has run out it never holds again. */
export const LEASE_MS = 10_000;
/** Others wait this long. The difference is for clocks that run at other rates, and for writes that are under way. */
export const WAIT_MS = 15_000;
/** After this long the operator is told, so that it has chosen a successor by the end of the wait. */
export const SUSPECT_MS = 4000;

export type Clock = () => number;

/** A file that only its maker writes. */
export interface OwnFile {
  /** Once this resolves, every read that begins, on any node, sees the text. */
  write(text: string): Promise<void>;
  remove(): Promise<void>;
}

/** The folder that holds the claims to one share's folder. */
export interface ClaimFolder {
  /** After `create`, it has every file that was made before. */
  list(): Promise<string[]>;
  /** Undefined if the file is gone. */
  read(name: string): Promise<string | undefined>;
  create(name: string): Promise<OwnFile>;
  /** Removes the file of a process that has ended. It leaves it, and gives false, while the storage holds its locks. */
  sweep(name: string): Promise<boolean>;
}
