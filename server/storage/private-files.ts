import { Errno, O_CREAT, O_DIRECTORY, O_EXCL, O_NOFOLLOW, O_PATH, O_RDONLY, O_RDWR } from "../native/flags.ts";
import { randomUUID } from "node:crypto";
import type { ShareConfig } from "../../crds/config.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Descriptor } from "./descriptor.ts";
import { check, hasErrno } from "./errors.ts";
import { examine } from "./examine.ts";
import { leafOf, parentOf } from "./paths.ts";
import type { Root } from "./root.ts";

export const PRIVATE_FOLDER = ".kubesmb";
const TEMPORARY_PREFIX = "new-";
const SET_ASIDE_PREFIX = "set-aside-";
const LARGEST_FILE = 64 * 1024 * 1024;

/** The files in `.kubesmb`, which is made on first need. Paths are relative to it. */
export class PrivateFiles {
  readonly #root: Root;
  readonly #config: () => ShareConfig;

  constructor(root: Root, config: () => ShareConfig) {
    this.#root = root;
    this.#config = config;
  }

  /** The last guard of a read-only share, which may have become one after a handle was opened. */
  checkWritable(): void {
    if (this.#config().readOnly) throw new SmbError(Status.MEDIA_WRITE_PROTECTED);
  }

  /** Leaves out what a write never finished, and what was set aside. */
  async list(folder: string): Promise<string[]> {
    const names = await this.#root.list(`${PRIVATE_FOLDER}/${folder}`);
    return names.filter((name) => !name.startsWith(TEMPORARY_PREFIX) && !name.startsWith(SET_ASIDE_PREFIX));
  }

  /** Opens a regular file, and never anything else that has been put in its place. */
  async open(path: string, access: "read" | "write"): Promise<Descriptor> {
    if (access === "write") this.checkWritable();
    const flags = access === "write" ? O_RDWR : O_RDONLY;
    const file = await this.#root.open(`${PRIVATE_FOLDER}/${path}`, O_PATH | O_NOFOLLOW);
    await file
      .call("metadata", (job, fd) => job.add("reopen", fd, flags))
      .catch(async (error: unknown) => {
        await file.close();
        throw error;
      });
    return file;
  }

  async read(path: string): Promise<Buffer> {
    const file = await this.open(path, "read");
    try {
      const { length } = await examine(file);
      if (length > LARGEST_FILE) throw new SmbError(Status.FILE_TOO_LARGE, "it is too large");
      const bytes = Buffer.allocUnsafe(length);
      return bytes.subarray(0, await file.call("read", (job, fd) => job.add("read", fd, 0), bytes));
    } finally {
      await file.close();
    }
  }

  /** Replaces the file as a whole: a crash leaves the old one or the new. With `sync`, the new one outlives a power cut. */
  async write(path: string, bytes: Buffer, { sync }: { sync: boolean }): Promise<void> {
    this.checkWritable();
    const { fileMode, directoryMode } = this.#config();
    const folder = parentOf(`${PRIVATE_FOLDER}/${path}`);
    const temporary = TEMPORARY_PREFIX + randomUUID();
    const attempt = (): Promise<unknown> =>
      this.#root.run(
        "sync",
        (job, root) => {
          const parent = job.add("open", root, folder, O_RDONLY | O_DIRECTORY, 0);
          const file = job.add("open", parent, temporary, O_RDWR | O_CREAT | O_EXCL, fileMode | 0o600);
          const written = job.add("write", file, 0, 0);
          const synced = job.after(written).add("sync", file);
          const renamed = job.after(synced).add("rename", parent, temporary, parent, leafOf(path), 0);
          job.unless(renamed).add("unlink", parent, temporary, 0);
          const settled = sync ? job.after(renamed).add("sync", parent) : renamed;
          job.add("close", file);
          job.add("close", parent);
          return () => check(job, parent, file, written, synced, renamed, settled);
        },
        bytes,
        "long",
      );
    try {
      await attempt();
    } catch (error) {
      if (!hasErrno(error, Errno.ENOENT)) throw error;
      await this.#root.makeDirectories(folder, directoryMode | 0o700);
      await attempt();
      for (let above = folder; sync && above !== ""; ) {
        above = parentOf(above);
        await this.#root.syncDirectory(above);
      }
    }
  }

  async remove(path: string): Promise<void> {
    this.checkWritable();
    await this.#root.unlink(`${PRIVATE_FOLDER}/${path}`);
  }

  async removeFolder(folder: string): Promise<void> {
    const path = `${PRIVATE_FOLDER}/${folder}`;
    for (const name of await this.#root.list(path)) await this.#root.unlink(`${path}/${name}`);
    await this.#root.unlink(path, true);
  }

  /** Renames the file, so that a person can look at it and the server never does. */
  async setAside(path: string): Promise<void> {
    this.checkWritable();
    await this.#root.callInParent(`${PRIVATE_FOLDER}/${path}`, (job, folder, name) =>
      job.add("rename", folder, name, folder, `${SET_ASIDE_PREFIX}${Date.now()}-${name}`, 0),
    );
  }
}
