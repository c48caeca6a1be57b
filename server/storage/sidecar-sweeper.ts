import { Errno, S_IFDIR, S_IFMT } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { hasStatus, Status } from "../wire/status.ts";
import { DirectoryReader } from "./directory-reader.ts";
import { DiskError, ignoring } from "./errors.ts";
import { examine } from "./examine.ts";
import { childOf } from "./paths.ts";
import { PRIVATE_FOLDER, type PrivateFiles } from "./private-files.ts";
import type { Root } from "./root.ts";

const FOLDER = "retired";
const SHORTEST_REST_MS = 1000;
/** It rests this many times as long as its last sweep took. */
const REST_FACTOR = 30;
const REST_AFTER_FAILURE_MS = 600_000;
/** A file that is moved during one walk can be missed by it. */
const WALKS = 2;
/** What is gone, or no client could reach. */
const OUT_OF_REACH = [Errno.ENOENT, Errno.ENOTDIR, Errno.ELOOP, Errno.EACCES, Errno.ENAMETOOLONG];

export type Report = (what: string, error: unknown) => void;

interface Swept {
  roots(): Root[];
  locate(record: FileRecord): Promise<string | undefined>;
  report: Report;
  erase(id: string): Promise<void>;
}

/** Removes the sidecars that their files have given up, unless a copy on the volume still points at them. */
export class SidecarSweeper {
  readonly #files: PrivateFiles;
  readonly #sidecars: Swept;
  readonly #retired = new Set<string>();
  #restMs = SHORTEST_REST_MS;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(files: PrivateFiles, sidecars: Swept) {
    this.#files = files;
    this.#sidecars = sidecars;
  }

  /** Takes up what the last process left. */
  async resume(): Promise<void> {
    for (const id of (await this.#files.list(FOLDER).catch(ignoring(Errno.EACCES))) ?? []) this.#retired.add(id);
    this.#schedule();
  }

  async retire(id: string): Promise<void> {
    // A full volume must still allow a delete. Without the mark, only a restart can make us forget.
    await this.#files.write(`${FOLDER}/${id}`, Buffer.alloc(0), { sync: false }).catch(() => undefined);
    this.#retired.add(id);
    this.#schedule();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  #schedule(): void {
    if (this.#closed || this.#retired.size === 0) return;
    this.#timer ??= setTimeout(() => void this.#sweepAndRest(), this.#restMs).unref();
  }

  async #sweepAndRest(): Promise<void> {
    const began = performance.now();
    const done = await this.#sweep().catch((error: unknown) => this.#failed("looking for copies of files", error));
    const least = done ? SHORTEST_REST_MS : REST_AFTER_FAILURE_MS;
    this.#restMs = Math.min(Math.max(least, (performance.now() - began) * REST_FACTOR), 2 ** 31 - 1);
    this.#timer = undefined;
    this.#schedule();
  }

  /** False if some of it has to be tried again. */
  async #sweep(): Promise<boolean> {
    this.#files.checkWritable();
    const ids = [...this.#retired];
    const unused = new Set<string | undefined>(ids);
    for (let walk = 0; walk < WALKS && unused.size > 0; walk++) {
      for (const root of this.#sidecars.roots()) {
        for await (const record of everyFile(root)) unused.delete(await this.#sidecars.locate(record));
      }
    }
    let done = true;
    for (const id of ids) {
      try {
        if (unused.has(id)) await this.#sidecars.erase(id);
        await this.#files.remove(`${FOLDER}/${id}`);
        this.#retired.delete(id);
      } catch (error) {
        done = this.#failed(`removing the sidecar ${id}`, error);
      }
    }
    return done;
  }

  #failed(what: string, error: unknown): false {
    if (!this.#closed && !hasStatus(error, Status.MEDIA_WRITE_PROTECTED)) {
      this.#sidecars.report(`freeing space in ${PRIVATE_FOLDER}: ${what}`, error);
    }
    return false;
  }
}

async function* everyFile(root: Root): AsyncGenerator<FileRecord> {
  yield await examine(root);
  const folders = [""];
  for (let path = folders.pop(); path !== undefined; path = folders.pop()) {
    const reader = new DirectoryReader(root, path);
    try {
      while (!reader.ended) {
        const names = (await reader.read()).map(({ name }) => name);
        while (names.length > 0) {
          const records = await reader.examine(names);
          for (const [index, name] of names.splice(0, records.length).entries()) {
            const record = records[index];
            if (!record || OUT_OF_REACH.includes(record.failure)) continue;
            if (record.failure !== 0) throw new DiskError(record.failure);
            if ((record.mode & S_IFMT) === S_IFDIR && name !== PRIVATE_FOLDER) folders.push(childOf(path, name));
            yield record;
          }
        }
      }
    } catch (error) {
      ignoring(...OUT_OF_REACH)(error);
    } finally {
      await reader.close();
    }
  }
}
