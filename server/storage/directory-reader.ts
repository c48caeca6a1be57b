import type { Soon } from "../async/soon.ts";
import { Errno, O_DIRECTORY, O_RDONLY, Seek } from "../native/flags.ts";
import type { Fd, Job, JobLength } from "../native/job.ts";
import { Examine, type FileRecord, readRecord, viewOf } from "../native/record.ts";
import { Descriptor } from "./descriptor.ts";
import { decodeEntries, type FolderEntry, type FolderOffset } from "./dirents.ts";
import { check } from "./errors.ts";
import { LARGEST_RECORD, LONGEST_VALUE } from "./examine.ts";

export type { FolderEntry, FolderOffset };

const BATCH_BYTES = 64 * 1024;
const SCRATCH_BYTES = 2 * BATCH_BYTES;
const MAX_SPARE = 16;
/** Half of a volume's jobs, and each of them short, so that other clients' requests get their turn. */
const LANES = 16;
const NAMES_IN_A_TURN = 16;

const spare: Buffer[] = [];
const nothing = (): void => undefined;

async function withScratch<T>(use: (bytes: Buffer) => Soon<T>): Promise<T> {
  const bytes = spare.pop() ?? Buffer.allocUnsafeSlow(SCRATCH_BYTES);
  try {
    return await use(bytes);
  } finally {
    if (spare.length < MAX_SPARE) spare.push(bytes);
  }
}

/** Reads a folder in batches. The first batch opens it, so a small folder's names take one trip. */
export class DirectoryReader {
  ended = false;
  /** How many entries the last read met, with those that it left out. */
  lastCount = 0;
  readonly #base: Descriptor;
  readonly #path: string;
  #descriptor: Descriptor | undefined;
  #seekTo: FolderOffset | undefined;
  #reading: Promise<unknown> | undefined;

  /** `path` lies beneath `base`. */
  constructor(base: Descriptor, path = "") {
    this.#base = base;
    this.#path = path || ".";
  }

  /** Where the next batch begins. */
  seek(offset: FolderOffset): void {
    this.#seekTo = offset;
    this.ended = false;
  }

  /**
   * The next entries, without "." and "..". An ASCII name in which the global `needle` finds nothing is left out.
   * One read runs at a time.
   */
  read(needle?: RegExp): Promise<FolderEntry[]> {
    const reading = withScratch((bytes) => {
      const length = this.#descriptor ? "long" : "brief";
      return (this.#descriptor ?? this.#base).run(
        "list",
        (job, fd) => this.#addRead(job, fd, bytes, needle),
        bytes,
        length,
      );
    });
    // Kept as it is, it would keep the whole batch.
    this.#reading = reading.then(nothing, nothing);
    return reading;
  }

  /** The records of the first names, at least one and as many as fit in a batch. Only after a `read`. */
  async examine(
    names: string[],
    how: number = Examine.PLAIN,
    length: JobLength = names.length > 32 ? "long" : "brief",
  ): Promise<FileRecord[]> {
    const records = await withScratch((bytes) => this.#examine(names, how, bytes, length));
    if (records.length > 0) return records;
    return this.#examine(names.slice(0, 1), how, Buffer.allocUnsafeSlow(LARGEST_RECORD), length);
  }

  /** A record for each name, from several jobs at a time. On a network volume, each name takes a round trip or more. */
  async examineSideBySide(names: string[], how: number): Promise<FileRecord[]> {
    const records: FileRecord[] = [];
    const share = Math.min(Math.ceil(names.length / LANES), NAMES_IN_A_TURN);
    let taken = 0;
    const lane = async (): Promise<void> => {
      while (taken < names.length) {
        const end = Math.min(taken + share, names.length);
        let at = taken;
        taken = end;
        while (at < end) for (const it of await this.examine(names.slice(at, end), how, "long")) records[at++] = it;
      }
    };
    await Promise.all(Array.from({ length: Math.min(LANES, names.length) }, lane));
    return records;
  }

  async close(): Promise<void> {
    if (!this.#descriptor) await this.#reading;
    await this.#descriptor?.close();
  }

  #addRead(job: Job, given: number, bytes: Buffer, needle: RegExp | undefined): () => FolderEntry[] {
    const fd: Fd = this.#descriptor ? given : job.add("open", given, this.#path, O_RDONLY | O_DIRECTORY, 0);
    const seek = this.#seekTo && job.add("seek", fd, this.#seekTo.high >>> 0, this.#seekTo.low >>> 0, Seek.SET);
    this.#seekTo = undefined;
    // The second call finds the end of a small folder.
    const batches = [0, BATCH_BYTES].map((start) => ({
      start,
      step: job.add("readDirectory", fd, start, BATCH_BYTES),
    }));
    return () => {
      this.#descriptor ??= new Descriptor(this.#base.disk, check(job, fd));
      if (seek !== undefined) check(job, seek);
      const entries: FolderEntry[] = [];
      this.lastCount = 0;
      for (const { start, step } of batches) {
        // A folder that has been removed is empty.
        const length = job.result(step) === -Errno.ENOENT ? 0 : check(job, step);
        this.ended = length === 0;
        if (length > 0) this.lastCount += decodeEntries(bytes, start, start + length, needle, entries);
      }
      return entries;
    };
  }

  async #examine(names: string[], how: number, bytes: Buffer, length: JobLength): Promise<FileRecord[]> {
    if (!this.#descriptor) throw new Error("the folder has not been read");
    const add = (job: Job, fd: number): number => job.add("examineNames", fd, names.join("\0"), LONGEST_VALUE, how);
    const count = await this.#descriptor.call("list", add, bytes, length);
    const view = viewOf(bytes);
    const records: FileRecord[] = [];
    for (let at = 0; records.length < count; ) {
      const record = readRecord(bytes, view, at);
      records.push(record);
      at += record.recordSize;
    }
    return records;
  }
}
