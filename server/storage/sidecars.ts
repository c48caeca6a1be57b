/**
 * A file's sidecar is a folder in `.kubesmb/files` for what its xattrs cannot take: large streams, and values that are
 * too long, or all of them on a volume without xattrs. It is named by the file's inode and generation, so it follows renames.
 */
import { Errno } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { SmbError, Status } from "../wire/status.ts";
import { ignoring } from "./errors.ts";
import { FileData } from "./file-data.ts";
import type { PrivateFiles } from "./private-files.ts";
import { FORMAT_VERSION, SIDECAR } from "./xattr-names.ts";

const FOLDER = "files";
const VALUES_FILE = "values";

/** The sidecars that exist, for each root. Two shares of one folder have the same set. */
const known = new Map<string, Set<string>>();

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

export class Sidecars {
  readonly files: PrivateFiles;
  readonly #ids: Set<string>;

  private constructor(files: PrivateFiles, ids: Set<string>) {
    this.files = files;
    this.#ids = ids;
  }

  static async open(files: PrivateFiles, rootPath: string): Promise<Sidecars> {
    const ids = known.get(rootPath) ?? new Set();
    known.set(rootPath, ids);
    for (const id of (await files.list(FOLDER).catch(ignoring(Errno.EACCES))) ?? []) ids.add(id);
    return new Sidecars(files, ids);
  }

  /** The sidecar that the file reads from. A copy of a file, or of the volume, still points at the original's. */
  of(record: FileRecord): string | undefined {
    const pointer = record.xattrs?.get(SIDECAR)?.value;
    const named = pointer?.[0] === FORMAT_VERSION ? pointer.toString("latin1", 1) : "";
    if (/^\d+-\d+$/.test(named)) return named;
    return this.#ids.size > 0 && this.#ids.has(ownSidecar(record)) ? ownSidecar(record) : undefined;
  }

  path(id: string, name: string): string {
    return `${FOLDER}/${id}/${name}`;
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
    const bytes = await this.files.read(this.path(id, VALUES_FILE)).catch(ignoring(Errno.ENOENT));
    return bytes ? decodeValues(bytes) : new Map();
  }

  saveValues(id: string, values: Map<string, Buffer>): Promise<void> {
    return this.write(id, VALUES_FILE, encodeValues(values));
  }

  async write(id: string, name: string, bytes: Buffer): Promise<void> {
    await this.files.write(this.path(id, name), bytes, { sync: true });
    this.#ids.add(id);
  }

  async copy(from: string, to: string): Promise<void> {
    for (const name of await this.files.list(`${FOLDER}/${from}`)) {
      await this.write(to, name, Buffer.alloc(0));
      const source = new FileData(await this.files.open(this.path(from, name), "read"));
      try {
        const target = new FileData(await this.files.open(this.path(to, name), "write"));
        const { size } = await source.length();
        await target
          .copyFrom(source, 0, 0, size)
          .then(() => target.flush())
          .finally(() => target.close());
      } finally {
        await source.close();
      }
    }
  }

  /** Removes the sidecar of a file that is gone. One that it only pointed at is another file's, and stays. */
  async remove(record: FileRecord): Promise<void> {
    if (this.#ids.delete(ownSidecar(record))) await this.files.removeFolder(`${FOLDER}/${ownSidecar(record)}`);
  }
}
