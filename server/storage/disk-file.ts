import { andThen, orElse, quietly, type Soon } from "../async/soon.ts";
import { Turns } from "../async/turns.ts";
import { Errno, O_RDONLY, UTIME_NOW } from "../native/flags.ts";
import type { JobLength } from "../native/job.ts";
import type { FileRecord } from "../native/record.ts";
import { type FileTime, fileTimeNow, TICKS_PER_SECOND } from "../wire/filetime.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { WriteMode } from "./content.ts";
import type { AddStep, Descriptor } from "./descriptor.ts";
import type { DiskWork } from "./disk.ts";
import { encodeDosAttributes } from "./dos-attributes.ts";
import { isEmptyFolder } from "./empty-folder.ts";
import { DiskError, ignoring } from "./errors.ts";
import { addSetTimes, FileData } from "./file-data.ts";
import { type Ea, entryStatOf, type FileStat, fileStatOf } from "./file-stat.ts";
import { Metadata } from "./metadata.ts";
import { NamedStreams } from "./named-streams.ts";
import { watchedFile, watchFile } from "./outside-changes.ts";
import { syncDirectory } from "./root.ts";
import { encodeShownTimes } from "./shown-times.ts";
import type { Sidecars } from "./sidecars.ts";
import { ACL, DOS_ATTRIBUTES, eaOf, eaXattr, FORMAT_VERSION, SHOWN_TIMES } from "./xattr-names.ts";

export interface BasicUpdate {
  creationTime?: FileTime;
  lastAccessTime?: FileTime;
  lastWriteTime?: FileTime;
  changeTime?: FileTime;
  attributes?: number;
}

/** What the descriptor can do with the data. Everything else works on any descriptor. */
export type DataAccess = "none" | "read" | "write-only" | "write";

const MAX_EA_BYTES = 0xffff;
const ABOUT_NOW = 5n * TICKS_PER_SECOND;
const turns = new Turns();

export function encodeAcl(descriptor: Buffer): Buffer {
  return Buffer.concat([Buffer.of(FORMAT_VERSION), descriptor]);
}

/** An open file or folder, with what is stored beside its data. */
export class DiskFile extends FileData {
  /** The file as it was found. */
  readonly openedAs: FileStat;
  readonly #access: DataAccess;
  readonly #metadata: Metadata;
  #changeTime: FileTime;
  #hiddenChange: { at: FileTime; shown: FileTime } | undefined;
  #streams: NamedStreams | undefined;

  constructor(descriptor: Descriptor, stat: FileStat, access: DataAccess, sidecars: Sidecars) {
    super(descriptor);
    this.openedAs = stat;
    this.#changeTime = stat.inodeChangeTime;
    this.#access = access;
    this.#metadata = new Metadata(this, stat, sidecars);
  }

  get readable(): boolean {
    return this.#access === "read" || this.#access === "write";
  }

  get writable(): boolean {
    return this.#access === "write" || this.#access === "write-only";
  }

  get #isSpecial(): boolean {
    return this.openedAs.kind === "symlink" || this.openedAs.kind === "special";
  }

  get streams(): NamedStreams {
    this.#streams ??= new NamedStreams(
      this.#metadata,
      (work) => this.#inTurn(work),
      () => this.flush(),
    );
    return this.#streams;
  }

  /**
   * What is permitted stays as it was at the open, as a handle's rights do. A stat that is only `toShow` may have the
   * xattrs of a moment ago, on a network volume.
   */
  stat(toShow = false): Soon<FileStat> {
    return andThen(toShow ? this.#metadata.recall() : this.#metadata.examine(), (record) => {
      const { fileSystem, incarnation, permitted, writeProtected } = this.openedAs;
      const stat = fileStatOf(record, fileSystem);
      [stat.incarnation, stat.permitted, stat.writeProtected] = [incarnation, permitted, writeProtected];
      this.#changeTime = record.changed;
      if (this.#hiddenChange?.at === record.changed) stat.changeTime = this.#hiddenChange.shown;
      return stat;
    });
  }

  /** As on NTFS, the handle that renames a file goes on showing its change time, until something else moves that. */
  async renaming(rename: () => Soon<void>): Promise<void> {
    // Elsewhere each look could be a trip to a file server.
    const before = this.openedAs.fileSystem.isLocal ? await this.stat() : undefined;
    await rename();
    const after = before && (await quietly(() => this.stat()));
    if (after && after.lastWriteTime === before.lastWriteTime)
      this.#hiddenChange = { at: after.inodeChangeTime, shown: before.changeTime };
  }

  override write(data: Buffer, offset: number, mode: WriteMode = {}): Soon<number> {
    const { sync, keepTime } = mode;
    const { isOurs, fileSystem } = this.openedAs;
    // Elsewhere, putting the time back takes more than one call.
    if (keepTime === undefined || (isOurs && fileSystem.isLocal)) return super.write(data, offset, mode);
    return andThen(super.write(data, offset, { sync }), (count) => this.putTimeBack(keepTime).then(() => count));
  }

  /** After a change of the data, which has happened whether or not this works. */
  async putTimeBack(lastWriteTime: FileTime): Promise<void> {
    await quietly(() => this.setBasic({ lastWriteTime }));
  }

  setBasic({ creationTime, lastAccessTime, lastWriteTime, changeTime, attributes }: BasicUpdate): Promise<void> {
    return this.#inTurn(async (before) => {
      const old = entryStatOf(before);
      const setsTimes = lastAccessTime !== undefined || lastWriteTime !== undefined;
      const record = setsTimes ? await this.#setTimes(before, lastAccessTime, lastWriteTime) : before;
      const now = entryStatOf(record);
      const kept = now.changeTime === record.changed ? undefined : now.changeTime;
      const time = changeTime ?? kept;
      const wanted = {
        attributes: attributes ?? old.attributes,
        creationTime: creationTime ?? old.creationTime,
        change: time === undefined ? undefined : { time, whileWrittenAt: record.modified },
      };
      if (wanted.attributes !== old.attributes || wanted.creationTime !== old.creationTime) {
        await this.#metadata.set(record, DOS_ATTRIBUTES, encodeDosAttributes(wanted));
      } else if (wanted.creationTime !== now.creationTime || time !== kept) {
        // Every copy from Windows comes here, and is not worth a sidecar.
        await this.#metadata.setIfCheap(record, DOS_ATTRIBUTES, encodeDosAttributes(wanted));
      }
    });
  }

  async eas(): Promise<Ea[]> {
    const record = await this.#metadata.examine();
    const eas: Ea[] = [];
    for (const xattr of record.xattrs?.keys() ?? []) {
      const name = eaOf(xattr);
      const value = name === undefined ? undefined : await this.#metadata.get(record, xattr);
      if (name !== undefined && value?.length) eas.push({ name, value });
    }
    return eas;
  }

  /** Names compare without case. An empty value deletes. */
  setEas(eas: Ea[]): Promise<void> {
    return this.#inTurn(async (record) => {
      if (eas.some(({ name }) => eaOf(eaXattr(name)) === undefined)) throw new SmbError(Status.ACCESS_DENIED);
      const stored = [...(record.xattrs ?? [])].filter(([xattr]) => eaOf(xattr) !== undefined);
      const sizes = new Map(stored.map(([xattr, { length }]) => [xattr, length]));
      const changes = eas.map(({ name, value }) => {
        const xattr = [...sizes.keys()].find((it) => it.toUpperCase() === eaXattr(name).toUpperCase()) ?? eaXattr(name);
        sizes.set(xattr, value.length);
        return { xattr, value };
      });
      const total = [...sizes].reduce((sum, [xattr, length]) => sum + (length && xattr.length + length), 0);
      if (total > MAX_EA_BYTES) throw new SmbError(Status.EA_TOO_LARGE);
      for (const { xattr, value } of changes) {
        await (value.length > 0 ? this.#metadata.set(record, xattr, value) : this.#metadata.remove(record, xattr));
      }
    });
  }

  /** `update` gets the stored descriptor, and nothing else changes it meanwhile. */
  updateSecurityDescriptor(update: (stored: Buffer | undefined) => Buffer): Promise<void> {
    return this.#inTurn((record) =>
      this.#metadata.set(record, ACL, encodeAcl(update(entryStatOf(record).securityDescriptor))),
    );
  }

  isEmptyDirectory(): Promise<boolean> {
    return isEmptyFolder(this.descriptor, this.openedAs.fileSystem.sillyName);
  }

  override async flush(): Promise<void> {
    if (this.#access !== "none") return super.flush();
    // An O_PATH descriptor cannot be synced.
    if (this.openedAs.kind === "file")
      await this.descriptor.call("metadata", (job, fd) => job.add("reopen", fd, O_RDONLY));
    if (this.openedAs.kind === "file") return super.flush();
    await syncDirectory(this.descriptor, "").catch(ignoring(Errno.ENOTDIR));
  }

  /** Calls `listener` when another process has written, replaced or removed the file. Gives the function that stops. */
  watchOutsideChanges(listener: () => void): () => void {
    return watchFile(this.openedAs.key, this.descriptor, this.#changeTime, listener);
  }

  override change(kind: DiskWork, add: AddStep, data?: Buffer, length?: JobLength): Soon<number> {
    // Through /proc, a call on a link could reach its target.
    if (this.#isSpecial) throw new DiskError(Errno.EPERM);
    this.#metadata.sidecars.files.checkWritable();
    return (
      watchedFile(this.openedAs.key)?.change(this.descriptor, kind, add, data, length) ??
      super.change(kind, add, data, length)
    );
  }

  /** Gives the record afterwards. */
  async #setTimes(
    before: FileRecord,
    accessed: FileTime | undefined,
    written: FileTime | undefined,
  ): Promise<FileRecord> {
    if (this.#isSpecial) throw new SmbError(Status.ACCESS_DENIED);
    const set = (add: AddStep): Soon<number | undefined> =>
      orElse(() => this.change("metadata", add), ignoring(Errno.EPERM, Errno.EACCES));
    // Volumes on FUSE 2 say yes to one time without the other, and do nothing.
    const both = this.openedAs.fileSystem.isLocal ? undefined : before;
    const done = await set((job, fd) => addSetTimes(job, fd, accessed ?? both?.accessed, written ?? both?.modified));
    if (done !== undefined) return this.#metadata.examine();
    // Linux does let a writer set the times to now, so other processes see a client's `touch`.
    const now = fileTimeNow();
    if (written !== undefined && written > now - ABOUT_NOW && written < now + ABOUT_NOW) {
      await set((job, fd) => job.add("setTimes", fd, 0, UTIME_NOW, 0, UTIME_NOW));
    }
    const [old, record] = [entryStatOf(before), await this.#metadata.examine()];
    const shown = { lastAccessTime: accessed ?? old.lastAccessTime, lastWriteTime: written ?? old.lastWriteTime };
    await this.#metadata.set(record, SHOWN_TIMES, encodeShownTimes(record, shown));
    return record;
  }

  /** Changes of one file's metadata read what is there first, so they take turns. */
  #inTurn<T>(work: (record: FileRecord) => Promise<T>): Promise<T> {
    return turns.take(this.openedAs.key, async () => work(await this.#metadata.examine()));
  }
}
