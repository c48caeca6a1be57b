import type { Soon } from "../async/soon.ts";
import { hashName } from "../names/index.ts";
import { Errno, O_NOFOLLOW, O_PATH, S_IFDIR, S_IFMT } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { DiskError } from "./errors.ts";
import { examine } from "./examine.ts";
import { type FileSystem, readFileSystem } from "./file-system.ts";
import { parentOf } from "./paths.ts";
import type { Root } from "./root.ts";

/** The file systems of one share: that of its root, and each mount or subvolume inside it that has been met. */
export class FileSystems {
  readonly atRoot: FileSystem;
  readonly #root: Root;
  readonly #rootDevice: number;
  readonly #mayWrite: () => boolean;
  readonly #inner = new Map<number, FileSystem>();

  private constructor(root: Root, rootDevice: number, atRoot: FileSystem, mayWrite: () => boolean) {
    this.atRoot = atRoot;
    this.#root = root;
    this.#rootDevice = rootDevice;
    this.#mayWrite = mayWrite;
  }

  static async open(root: Root, mayWrite: () => boolean, snapshot?: string): Promise<FileSystems> {
    const tag = snapshot ? BigInt(hashName(snapshot)) + 1n : 0n;
    const atRoot = { ...(await readFileSystem(root, mayWrite())), tag, snapshot };
    return new FileSystems(root, (await examine(root)).device, atRoot, mayWrite);
  }

  known({ device }: FileRecord): FileSystem | undefined {
    return device === this.#rootDevice ? this.atRoot : this.#inner.get(device);
  }

  /** `record` is of the entry at `path`. */
  of(record: FileRecord, path: string): Soon<FileSystem> {
    return this.known(record) ?? this.#meet(record, path);
  }

  async #meet(record: FileRecord, path: string): Promise<FileSystem> {
    // Only a folder can show whether it reflinks, but a single file can be a mount too.
    const folder = (record.mode & S_IFMT) === S_IFDIR ? path : parentOf(path);
    const found = (await this.#read(folder, record.device)) ?? (await this.#read(path, record.device));
    const known = this.known(record);
    if (known) return known;
    if (!found) throw new DiskError(Errno.ENOENT);
    // A clone of a disk has the id of its original.
    const isTaken = found.tag === 0n || [...this.#inner.values()].some(({ tag }) => tag === found.tag);
    const fileSystem = isTaken ? { ...found, tag: BigInt(record.device) } : found;
    this.#inner.set(record.device, fileSystem);
    return fileSystem;
  }

  async #read(path: string, device: number): Promise<FileSystem | undefined> {
    const descriptor = await this.#root.open(path, O_PATH | O_NOFOLLOW);
    try {
      if ((await examine(descriptor)).device !== device) return undefined;
      return await readFileSystem(descriptor, this.#mayWrite());
    } finally {
      await descriptor.close();
    }
  }
}
