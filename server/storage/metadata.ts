import { andThen, type Soon } from "../async/soon.ts";
import { Errno } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { SmbError, Status } from "../wire/status.ts";
import { hasErrno, ignoring } from "./errors.ts";
import { examine, LONGEST_VALUE } from "./examine.ts";
import type { FileData } from "./file-data.ts";
import { encodePointer, isEditionOf, plainSidecar, pointerOf } from "./sidecar-names.ts";
import type { Sidecars } from "./sidecars.ts";
import { ACL, ACL_ELSEWHERE, SIDECAR } from "./xattr-names.ts";

const LARGEST_XATTR = 64 * 1024;
/** No xattrs at all, no room for more, or too long a name. */
const NO_PLACE = [Errno.ENOTSUP, Errno.ENOSPC, Errno.E2BIG, Errno.ERANGE];
/** Even its owner may not change the xattrs of a read-only file, and only its owner those of a sticky folder. */
const REFUSED = [Errno.EACCES, Errno.EPERM];

/** A file's named values: its xattrs, and those that went to its sidecar. The caller keeps changes in turn. */
export class Metadata {
  readonly sidecars: Sidecars;
  readonly #file: FileData;
  #madeEdition = false;
  /** Why the last xattr could not be set. */
  #failure: unknown;

  constructor(file: FileData, sidecars: Sidecars) {
    this.#file = file;
    this.sidecars = sidecars;
  }

  examine(): Soon<FileRecord> {
    return andThen(examine(this.#file.descriptor), (record) => this.sidecars.whole(record));
  }

  async get(record: FileRecord, name: string): Promise<Buffer | undefined> {
    const xattr = record.xattrs?.get(name);
    if (!xattr || xattr.value) return xattr?.value;
    const bytes = Buffer.allocUnsafe(LARGEST_XATTR);
    const length = await this.#file.descriptor.attempt(
      [Errno.ENODATA],
      (job, fd) => job.add("getXattr", fd, name),
      bytes,
    );
    return length === undefined ? undefined : bytes.subarray(0, length);
  }

  /** A value in the sidecar hides an xattr of its name, so each step leaves either the old value or the new. */
  async set(record: FileRecord, name: string, value: Buffer): Promise<void> {
    if (await this.setIfCheap(record, name, value)) return;
    const id = await this.ownSidecar(record);
    await this.sidecars.saveValues(id, (await this.sidecars.values(id)).set(name, value));
    if (name === ACL && (await this.#setXattr(ACL, ACL_ELSEWHERE))) return;
    await this.#removeXattr(name).catch(ignoring(...REFUSED));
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

  /** The sidecar that this open may change: a new edition at first, since a copy of the file may point at the old. */
  async ownSidecar(record: FileRecord): Promise<string> {
    const { sidecars } = this;
    const stored = record.xattrs?.get(SIDECAR);
    if (stored && !stored.value) throw new SmbError(Status.ACCESS_DENIED, "which sidecar it has cannot be read");
    const [named, plain] = [sidecars.of(record), plainSidecar(record)];
    const current = await sidecars.locate(record);
    const isOwn = current !== undefined && isEditionOf(plain, current);
    if (isOwn && current === named && (this.#madeEdition || !pointerOf(record))) return current;
    // Its sidecar may yet be restored, so the pointer stays.
    if (current === undefined && named !== undefined && isEditionOf(plain, named)) return named;
    const edition = sidecars.hasXattrs ? await this.#pointAtNewEdition(record, current) : undefined;
    const id = edition ?? plain;
    if (!edition) {
      if (pointerOf(record) && hasErrno(this.#failure, ...REFUSED) && current !== id) throw this.#failure;
      // A pointer takes as much room as the last edition's did, so the volume itself is full.
      if (isOwn && current !== id) throw new SmbError(Status.DISK_FULL);
      if (!isOwn && current !== undefined) await sidecars.copy(current, id);
      await this.#removeXattr(SIDECAR);
    }
    this.#madeEdition = true;
    const pointer = encodePointer(id);
    record.xattrs ??= new Map();
    record.xattrs.set(SIDECAR, { length: pointer.length, value: pointer });
    if (isOwn && current !== id) {
      await this.#file.flush();
      await sidecars.retire(current);
    }
    return id;
  }

  async #pointAtNewEdition(record: FileRecord, current: string | undefined): Promise<string | undefined> {
    const id = this.sidecars.newEdition(record);
    try {
      if (current !== undefined) await this.sidecars.copy(current, id);
      if (await this.#setXattr(SIDECAR, encodePointer(id))) return id;
    } catch (error) {
      await this.sidecars.retire(id);
      throw error;
    }
    await this.sidecars.erase(id);
    return undefined;
  }

  async #dropFromSidecar(record: FileRecord, name: string): Promise<void> {
    const id = await this.sidecars.locate(record);
    const values = id === undefined ? undefined : await this.sidecars.values(id);
    if (values?.delete(name)) await this.sidecars.saveValues(await this.ownSidecar(record), values);
  }

  async #setXattr(name: string, value: Buffer): Promise<boolean> {
    try {
      await this.#file.change("metadata", (job, fd) => job.add("setXattr", fd, name, value));
      return true;
    } catch (error) {
      if (!hasErrno(error, ...NO_PLACE, ...REFUSED)) throw error;
      this.#failure = error;
      return false;
    }
  }

  async #removeXattr(name: string): Promise<void> {
    try {
      await this.#file.change("metadata", (job, fd) => job.add("removeXattr", fd, name));
    } catch (error) {
      // The kernel refuses before it looks whether there is anything to remove.
      const isAbsent = hasErrno(error, ...REFUSED) && !(await examine(this.#file.descriptor)).xattrs?.has(name);
      if (!isAbsent) ignoring(Errno.ENODATA, ...NO_PLACE)(error);
    }
  }
}
