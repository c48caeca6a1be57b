import { Errno, S_IFDIR, S_IFMT } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { hasStatus, Status } from "../wire/status.ts";
import { DiskError, ignoring, type Report } from "./errors.ts";
import { examine } from "./examine.ts";
import { isSillyName } from "./file-system.ts";
import { PRIVATE_FOLDER, type PrivateFiles } from "./private-files.ts";
import type { Root } from "./root.ts";
import { OUT_OF_REACH, walkFolders } from "./walk.ts";

const FOLDER = "retired";
const SHORTEST_REST_MS = 1000;
/** It rests this many times as long as its last sweep took. */
const REST_FACTOR = 30;
const REST_AFTER_FAILURE_MS = 600_000;
/** A file that is moved during one walk can be missed by it. */
const WALKS = 2;

export interface Searched {
  root: Root;
  /** Whether no file in the folder, or below it, reads the sidecars that are swept. */
  passesOver: (folder: string) => Promise<boolean>;
}

interface Swept {
  roots(): Searched[];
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
        await forEveryFile(root, async (record) => unused.delete(await this.#sidecars.locate(record)));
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

async function forEveryFile(
  { root, passesOver }: Searched,
  use: (record: FileRecord) => Promise<unknown>,
): Promise<void> {
  await use(await examine(root));
  await walkFolders(root, "", async (folder, reader, enter) => {
    if (await passesOver(folder)) return;
    while (!reader.ended) {
      const names = (await reader.read()).map(({ name }) => name);
      while (names.length > 0) {
        for (const record of await reader.examine(names)) {
          const name = names.shift() ?? "";
          if (OUT_OF_REACH.includes(record.failure)) continue;
          if (record.failure !== 0) throw new DiskError(record.failure);
          if ((record.mode & S_IFMT) === S_IFDIR) enter(name);
          // A deleted file that is still open is no copy.
          if (!isSillyName(name)) await use(record);
        }
      }
    }
  });
}
