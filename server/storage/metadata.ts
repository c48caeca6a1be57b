import { Errno } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { hasErrno, ignoring } from "./errors.ts";
import { examine, LONGEST_VALUE } from "./examine.ts";
import type { FileData } from "./file-data.ts";
import { encodePointer, ownSidecar, type Sidecars } from "./sidecars.ts";
import { ACL, ACL_ELSEWHERE, SIDECAR } from "./xattr-names.ts";

const LARGEST_XATTR = 64 * 1024;
/** No xattrs at all, no room for more, or too long a name. */
const NO_PLACE = [Errno.ENOTSUP, Errno.ENOSPC, Errno.E2BIG, Errno.ERANGE];

/** A file's named values: its xattrs, and those that went to its sidecar. The caller keeps changes in turn. */
export class Metadata {
  readonly sidecars: Sidecars;
  readonly #file: FileData;

  constructor(file: FileData, sidecars: Sidecars) {
    this.#file = file;
    this.sidecars = sidecars;
  }

  async examine(): Promise<FileRecord> {
    const record = await examine(this.#file.descriptor);
    return this.sidecars.of(record) === undefined ? record : this.sidecars.merge(record);
  }

  async get(record: FileRecord, name: string): Promise<Buffer | undefined> {
    const xattr = record.xattrs?.get(name);
    if (!xattr || xattr.value) return xattr?.value;
    const bytes = Buffer.allocUnsafe(LARGEST_XATTR);
    const length = await this.#file.descriptor
      .call("metadata", (job, fd) => job.add("getXattr", fd, name), bytes)
      .catch(ignoring(Errno.ENODATA));
    return length === undefined ? undefined : bytes.subarray(0, length);
  }

  /** A value in the sidecar hides an xattr of its name, so each step leaves either the old value or the new. */
  async set(record: FileRecord, name: string, value: Buffer): Promise<void> {
    if (await this.setIfCheap(record, name, value)) return;
    const id = await this.ownSidecar(record);
    await this.sidecars.saveValues(id, (await this.sidecars.values(id)).set(name, value));
    if (name !== ACL || !(await this.#setXattr(ACL, ACL_ELSEWHERE))) await this.#removeXattr(name);
  }

  /** Only if an xattr can take it. */
  async setIfCheap(record: FileRecord, name: string, value: Buffer): Promise<boolean> {
    if (value.length > LONGEST_VALUE || !(await this.#setXattr(name, value))) return false;
    await this.#dropFromSidecar(record, name);
    return true;
  }

  async remove(record: FileRecord, name: string): Promise<void> {
    await this.#removeXattr(name);
    await this.#dropFromSidecar(record, name);
  }

  /** The sidecar that the file may change. One that it shares with the file it was copied from is copied first. */
  async ownSidecar(record: FileRecord): Promise<string> {
    const [current, own] = [this.sidecars.of(record), ownSidecar(record)];
    if (current === own) return own;
    if (current !== undefined) await this.sidecars.copy(current, own);
    const pointer = encodePointer(own);
    if (!(await this.#setXattr(SIDECAR, pointer))) await this.#removeXattr(SIDECAR);
    record.xattrs ??= new Map();
    record.xattrs.set(SIDECAR, { length: pointer.length, value: pointer });
    return own;
  }

  async #dropFromSidecar(record: FileRecord, name: string): Promise<void> {
    const id = this.sidecars.of(record);
    const values = id === undefined ? undefined : await this.sidecars.values(id);
    if (values?.delete(name)) await this.sidecars.saveValues(await this.ownSidecar(record), values);
  }

  async #setXattr(name: string, value: Buffer): Promise<boolean> {
    try {
      await this.#file.change("metadata", (job, fd) => job.add("setXattr", fd, name, value));
      return true;
    } catch (error) {
      if (hasErrno(error, ...NO_PLACE)) return false;
      throw error;
    }
  }

  async #removeXattr(name: string): Promise<void> {
    await this.#file
      .change("metadata", (job, fd) => job.add("removeXattr", fd, name))
      .catch(ignoring(Errno.ENODATA, ...NO_PLACE));
  }
}
