/**
 * A file's sidecar is a folder in `.kubesmb/files` for what its xattrs cannot take: large streams, and values that are
 * too long, or all of them on a volume without xattrs. It is named by the file's inode and generation, so it follows renames.
 */
import { Errno } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { SmbError, Status } from "../wire/status.ts";
import { hasErrno, ignoring } from "./errors.ts";
import { FileData } from "./file-data.ts";
import { PRIVATE_FOLDER, type PrivateFiles } from "./private-files.ts";
import type { Root } from "./root.ts";
import { FORMAT_VERSION, SIDECAR } from "./xattr-names.ts";

const FOLDER = "files";
const VALUES_FILE = "values";

const openSidecars = new Set<Sidecars>();

export function ownSidecar({ inode, generation }: FileRecord): string {
  return `${inode}-${generation}`;
}

export function encodePointer(id: string): Buffer {
  return Buffer.concat([Buffer.of(FORMAT_VERSION), Buffer.from(id)]);
}

export function encodeValues(values: Map<string, Buffer>): Buffer {
  const entries = [...values].map(([name, value]) => [name, value.toString("base64")]);
  return Buffer.from(JSON.stringify({ version: FORMAT_VERSION, values: Object.fromEntries(entries) }));
}

export function decodeValues(bytes: Buffer): Map<string, Buffer> {
  try {
    const { version, values } = JSON.parse(bytes.toString()) as { version: unknown; values: Record<string, string> };
    if (version === FORMAT_VERSION) {
      return new Map(Object.entries(values).map(([name, value]) => [name, Buffer.from(value, "base64")]));
    }
  } catch {
    // Reported below, like a version that this release does not know.
  }
  // The values may hold an ACL, so going on without them could let anyone in.
  throw new SmbError(Status.UNEXPECTED_IO_ERROR, "a file's sidecar is damaged, or was written by a newer release");
}

/** Where one share lies inside another, a file's sidecar is under whichever root first needed it. */
export class Sidecars {
  readonly files: PrivateFiles;
  readonly #prefix: string;
  /** Those under this root. Two shares of one folder have the same set. */
  readonly #ids: Set<string>;
  /** Itself first, then those of the shares that overlap this one. */
  #related: Sidecars[] = [this];

  private constructor(files: PrivateFiles, rootPath: string) {
    this.files = files;
    this.#prefix = rootPath === "/" ? "/" : `${rootPath}/`;
    const twin = [...openSidecars].find((other) => other.#prefix === this.#prefix);
    this.#ids = twin ? twin.#ids : new Set();
  }

  static async open(files: PrivateFiles, root: Root, rootPath: string): Promise<Sidecars> {
    const ids = await files.list(FOLDER).catch(async (error: unknown) => {
      ignoring(Errno.EACCES)(error);
      // With xattrs each file says that it has a sidecar. Without, going on would serve every file with no ACL.
      const probe = await root
        .call("metadata", (job, fd) => job.add("getXattr", fd, SIDECAR))
        .catch((it: unknown) => it);
      if (hasErrno(probe, Errno.ENOTSUP))
        throw new Error(`cannot serve ${rootPath}: its ${PRIVATE_FOLDER} folder is not readable`);
      return [];
    });
    const sidecars = new Sidecars(files, rootPath);
    for (const id of ids) sidecars.#ids.add(id);
    for (const other of openSidecars) {
      if (!other.#prefix.startsWith(sidecars.#prefix) && !sidecars.#prefix.startsWith(other.#prefix)) continue;
      other.#related.push(sidecars);
      sidecars.#related.push(other);
    }
    openSidecars.add(sidecars);
    return sidecars;
  }

  close(): void {
    openSidecars.delete(this);
    for (const other of openSidecars) other.#related = other.#related.filter((it) => it !== this);
  }

  /** The sidecar that the file reads from. A copy of a file, or of the volume, still points at the original's. */
  of(record: FileRecord): string | undefined {
    const pointer = record.xattrs?.get(SIDECAR)?.value;
    const named = pointer?.[0] === FORMAT_VERSION && pointer.toString("latin1", 1);
    if (named && /^\d+-\d+$/.test(named)) return named;
    for (const other of this.#related) {
      if (other.#ids.size > 0 && other.#ids.has(ownSidecar(record))) return ownSidecar(record);
    }
    return undefined;
  }

  /** Adds the sidecar's values to the record's xattrs. */
  async merge(record: FileRecord): Promise<FileRecord> {
    const id = this.of(record);
    for (const [name, value] of id === undefined ? [] : await this.values(id)) {
      record.xattrs ??= new Map();
      record.xattrs.set(name, { length: value.length, value });
    }
    return record;
  }

  async values(id: string): Promise<Map<string, Buffer>> {
    const bytes = await this.#home(id).files.read(pathOf(id, VALUES_FILE)).catch(ignoring(Errno.ENOENT));
    return bytes ? decodeValues(bytes) : new Map();
  }

  saveValues(id: string, values: Map<string, Buffer>): Promise<void> {
    return this.write(id, VALUES_FILE, encodeValues(values));
  }

  async write(id: string, name: string, bytes: Buffer): Promise<void> {
    this.files.checkWritable();
    const home = this.#home(id);
    await home.files.write(pathOf(id, name), bytes, { sync: true });
    home.#ids.add(id);
  }

  /** Runs `use` on one of the sidecar's files. */
  async withFile<T>(
    id: string,
    name: string,
    access: "read" | "write",
    use: (data: FileData) => Promise<T>,
  ): Promise<T> {
    if (access === "write") this.files.checkWritable();
    const data = new FileData(await this.#home(id).files.open(pathOf(id, name), access));
    try {
      return await use(data);
    } finally {
      await data.close();
    }
  }

  removeFile(id: string, name: string): Promise<void> {
    return this.#home(id).files.remove(pathOf(id, name));
  }

  async copy(from: string, to: string): Promise<void> {
    for (const name of await this.#home(from).files.list(`${FOLDER}/${from}`)) {
      await this.write(to, name, Buffer.alloc(0));
      await this.withFile(from, name, "read", (source) =>
        this.withFile(to, name, "write", async (target) => {
          await target.copyFrom(source, 0, 0, (await source.length()).size);
          await target.flush();
        }),
      );
    }
  }

  /** Removes the sidecar of a file that is gone. One that it only pointed at is another file's, and stays. */
  async remove(record: FileRecord): Promise<void> {
    const id = ownSidecar(record);
    const home = this.#home(id);
    if (home.#ids.delete(id)) await home.files.removeFolder(`${FOLDER}/${id}`);
  }

  #home(id: string): Sidecars {
    return this.#related.find((other) => other.#ids.has(id)) ?? this;
  }
}

function pathOf(id: string, name: string): string {
  return `${FOLDER}/${id}/${name}`;
}
