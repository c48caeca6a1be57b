import { randomUUID } from "node:crypto";
import { join } from "node:path";
import type { ShareConfig } from "../../crds/config.ts";
import type { Soon } from "../async/soon.ts";
import { Errno, O_CREAT, O_DIRECTORY, O_EXCL, O_NOFOLLOW, O_PATH, O_RDONLY, O_RDWR } from "../native/flags.ts";
import { SmbError, Status } from "../wire/status.ts";
import { copyThroughMemory, writeSparsely } from "./content.ts";
import { check, hasErrno } from "./errors.ts";
import { examine } from "./examine.ts";
import { FileData } from "./file-data.ts";
import { childOf, leafOf, parentOf } from "./paths.ts";
import { type Root, syncDirectory } from "./root.ts";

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

  get config(): ShareConfig {
    return this.#config();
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

  /** Runs `use` on a regular file, and never on anything else that has been put in its place. */
  async withFile<T>(path: string, access: "read" | "write", use: (data: FileData) => Soon<T>): Promise<T> {
    if (access === "write") this.checkWritable();
    const file = await this.#root.open(`${PRIVATE_FOLDER}/${path}`, O_PATH | O_NOFOLLOW);
    try {
      await file.call("metadata", (job, fd) => job.add("reopen", fd, access === "write" ? O_RDWR : O_RDONLY));
      return await use(new FileData(file));
    } finally {
      await file.close();
    }
  }

  read(path: string): Promise<Buffer> {
    return this.withFile(path, "read", async (data) => {
      const { size } = await data.length();
      if (size > LARGEST_FILE) throw new SmbError(Status.FILE_TOO_LARGE, "it is too large");
      const bytes = Buffer.allocUnsafe(size);
      return bytes.subarray(0, await data.read(bytes, 0));
    });
  }

  readIfThere(path: string): Promise<Buffer | undefined> {
    return this.read(path).catch((error: unknown) => {
      if (!hasErrno(error, Errno.ENOENT)) throw error;
      return undefined;
    });
  }

  /** Replaces the file as a whole: a crash leaves the old one or the new. With `sync`, the new one outlives a power cut. */
  async write(path: string, bytes: Buffer, { sync }: { sync: boolean }): Promise<void> {
    this.checkWritable();
    const { fileMode } = this.#config();
    const folder = parentOf(`${PRIVATE_FOLDER}/${path}`);
    const temporary = TEMPORARY_PREFIX + randomUUID();
    const attempt = (): Soon<unknown> =>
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
      await this.makeFolder(parentOf(path));
      await attempt();
      if (sync) await this.syncFolder(parentOf(path));
    }
  }

  /** As `write`, with the data of another file, whose holes stay holes. */
  async writeCopy(path: string, source: FileData): Promise<void> {
    const temporary = childOf(parentOf(path), TEMPORARY_PREFIX + randomUUID());
    await this.write(temporary, Buffer.alloc(0), { sync: false });
    try {
      await this.withFile(temporary, "write", (target) => copyWhole(source, target));
      await this.#rename(temporary, leafOf(path));
    } catch (error) {
      await this.remove(temporary);
      throw error;
    }
    await syncDirectory(this.#root, parentOf(`${PRIVATE_FOLDER}/${path}`));
  }

  /** Gives `source` another name, or copies it where the volume cannot. */
  async link(path: string, source: FileData): Promise<void> {
    this.checkWritable();
    await source.descriptor
      .hold((fd) =>
        this.#root.callInParent(`${PRIVATE_FOLDER}/${path}`, (job, folder, name) => job.add("link", fd, folder, name)),
      )
      .catch(() => this.writeCopy(path, source));
  }

  makeFolder(folder: string): Promise<void> {
    this.checkWritable();
    return this.#root.makeDirectories(join(PRIVATE_FOLDER, folder), this.#config().directoryMode | 0o700);
  }

  /** With the folders above it, which may be new too. */
  async syncFolder(folder: string): Promise<void> {
    for (let path = join(PRIVATE_FOLDER, folder); path !== ""; path = parentOf(path))
      await syncDirectory(this.#root, path);
    await syncDirectory(this.#root, "");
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
    await this.#rename(path, `${SET_ASIDE_PREFIX}${Date.now()}-${leafOf(path)}`);
  }

  #rename(path: string, to: string): Soon<unknown> {
    return this.#root.callInParent(`${PRIVATE_FOLDER}/${path}`, (job, folder, name) =>
      job.add("rename", folder, name, folder, to, 0),
    );
  }
}

async function copyWhole(source: FileData, target: FileData): Promise<void> {
  const { length: size, blocks } = await examine(source.descriptor);
  const ranges = await source.allocatedRanges({ offset: 0, length: size }, Number.POSITIVE_INFINITY);
  // NFS before 4.2 and most FUSE volumes call a whole file data, and only its few blocks show that it has holes.
  const hidesHoles = ranges[0]?.length === size && blocks * 512 < size / 2;
  const write = (data: Buffer, offset: number): Promise<number> => writeSparsely(target, data, offset);
  for (const { offset, length } of ranges) {
    const copied = hidesHoles
      ? copyThroughMemory(source, offset, { write }, offset, length)
      : target.copyFrom(source, offset, offset, length);
    if ((await copied) < length) throw new SmbError(Status.UNEXPECTED_IO_ERROR);
  }
  await target.truncate(size);
  await target.flush();
}
