import { andThen, type Soon } from "../async/soon.ts";
import { Errno } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { AddStep } from "./descriptor.ts";
import { DiskError, hasErrno, ignoring } from "./errors.ts";
import { examine, LONGEST_VALUE } from "./examine.ts";
import type { FileData } from "./file-data.ts";
import type { FileStat } from "./file-stat.ts";
import { addRecalling, addRemembering, forgetXattrs } from "./recent-xattrs.ts";
import { encodePointer, isEditionOf, plainSidecar, pointerOf } from "./sidecar-names.ts";
import type { Sidecars } from "./sidecars.ts";
import { ACL, ACL_ELSEWHERE, SIDECAR } from "./xattr-names.ts";

const LARGEST_XATTR = 64 * 1024;
/** No xattrs at all, no room for more, or too long a name. */
const NO_PLACE = [Errno.ENOTSUP, Errno.ENOSPC, Errno.E2BIG, Errno.ERANGE];
/** Even its owner may not change the xattrs of a read-only file, and only its owner those of a sticky folder. */
const REFUSED = [Errno.EACCES, Errno.EPERM];

type Setting = "set" | "no place" | "refused";

/** A file's named values: its xattrs, and those that went to its sidecar. The caller keeps changes in turn. */
export class Metadata {
  readonly sidecars: Sidecars;
  readonly #file: FileData;
  readonly #stat: FileStat;
  #madeEdition = false;

  constructor(file: FileData, stat: FileStat, sidecars: Sidecars) {
    this.#file = file;
    this.#stat = stat;
    this.sidecars = sidecars;
  }

  examine(): Soon<FileRecord> {
    return andThen(examine(this.#file.descriptor), (record) => this.sidecars.whole(record));
  }

  /** As `examine`, with xattrs that were read a moment ago if there are any. */
  recall(): Soon<FileRecord> {
    const by = (add: typeof addRecalling): Soon<FileRecord | undefined> =>
      this.#file.descriptor.run("metadata", (job, fd) => add(job, fd, this.#stat.fileSystem));
    const usual = andThen(by(addRecalling), (record) => record ?? by(addRemembering));
    return andThen(usual, (record) => (record ? this.sidecars.whole(record) : this.examine()));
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
    if (name === ACL && (await this.#setXattr(ACL, ACL_ELSEWHERE)) === "set") return;
    await this.#removeXattr(name).catch(ignoring(...REFUSED));
  }

  /** Only if an xattr can take it. */
  async setIfCheap(record: FileRecord, name: string, value: Buffer): Promise<boolean> {
    if (value.length > LONGEST_VALUE || (await this.#setXattr(name, value)) !== "set") return false;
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
    const edition = sidecars.newEdition(record);
    const pointing = sidecars.hasXattrs ? await this.#pointAt(edition, current) : "no place";
    const id = pointing === "set" ? edition : plain;
    if (pointing !== "set") {
      if (pointing === "refused" && pointerOf(record) && current !== id) throw new DiskError(Errno.EACCES);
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

  async #pointAt(edition: string, current: string | undefined): Promise<Setting> {
    let setting: Setting;
    try {
      if (current !== undefined) await this.sidecars.copy(current, edition);
      setting = await this.#setXattr(SIDECAR, encodePointer(edition));
    } catch (error) {
      await this.sidecars.retire(edition);
      throw error;
    }
    if (setting !== "set") await this.sidecars.erase(edition);
    return setting;
  }

  async #dropFromSidecar(record: FileRecord, name: string): Promise<void> {
    const id = await this.sidecars.locate(record);
    const values = id === undefined ? undefined : await this.sidecars.values(id);
    if (values?.delete(name)) await this.sidecars.saveValues(await this.ownSidecar(record), values);
  }

  async #setXattr(name: string, value: Buffer): Promise<Setting> {
    try {
      await this.#change((job, fd) => job.add("setXattr", fd, name, value));
      return "set";
    } catch (error) {
      if (hasErrno(error, ...REFUSED)) return "refused";
      if (hasErrno(error, ...NO_PLACE)) return "no place";
      throw error;
    }
  }

  async #removeXattr(name: string): Promise<void> {
    try {
      await this.#change((job, fd) => job.add("removeXattr", fd, name));
    } catch (error) {
      // The kernel refuses before it looks whether there is anything to remove.
      const isAbsent = hasErrno(error, ...REFUSED) && !(await examine(this.#file.descriptor)).xattrs?.has(name);
      if (!isAbsent) ignoring(Errno.ENODATA, ...NO_PLACE)(error);
    }
  }

  async #change(add: AddStep): Promise<void> {
    try {
      await this.#file.change("metadata", add);
    } finally {
      forgetXattrs(this.#stat.key);
    }
  }
}
