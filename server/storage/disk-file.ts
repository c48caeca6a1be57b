import { Errno, O_DIRECTORY, O_RDONLY } from "../native/flags.ts";
import type { Job, JobLength } from "../native/job.ts";
import type { FileRecord } from "../native/record.ts";
import { andThen, type Soon } from "../soon.ts";
import type { FileTime } from "../wire/filetime.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { AddStep, Descriptor } from "./descriptor.ts";
import { DirectoryReader } from "./directory-reader.ts";
import type { DiskWork } from "./disk.ts";
import { encodeDosAttributes } from "./dos-attributes.ts";
import { check, ignoring } from "./errors.ts";
import { addSetTimes, FileData } from "./file-data.ts";
import { type Ea, entryStatOf, type FileStat, fileStatOf } from "./file-stat.ts";
import { Metadata } from "./metadata.ts";
import { NamedStreams } from "./named-streams.ts";
import { watchedFile, watchFile } from "./outside-changes.ts";
import type { Sidecars } from "./sidecars.ts";
import { Turns } from "./turns.ts";
import { ACL, DOS_ATTRIBUTES, eaOf, eaXattr, FORMAT_VERSION } from "./xattr-names.ts";

export interface BasicUpdate {
  creationTime?: FileTime;
  lastAccessTime?: FileTime;
  lastWriteTime?: FileTime;
  changeTime?: FileTime;
  attributes?: number;
}

/** What the descriptor can do with the data. Everything else works on any descriptor. */
export type DataAccess = "none" | "read" | "write-protected" | "write";

const MAX_EA_BYTES = 0xffff;
const turns = new Turns();

export function encodeAcl(descriptor: Buffer): Buffer {
  return Buffer.concat([Buffer.of(FORMAT_VERSION), descriptor]);
}

/** An open file or folder, with what is stored beside its data. */
export class DiskFile extends FileData {
  readonly #key: string;
  readonly #kind: FileStat["kind"];
  readonly #access: DataAccess;
  readonly #metadata: Metadata;
  #changeTime: FileTime;
  #streams: NamedStreams | undefined;

  constructor(descriptor: Descriptor, stat: FileStat, access: DataAccess, sidecars: Sidecars) {
    super(descriptor);
    this.#key = stat.key;
    this.#kind = stat.kind;
    this.#changeTime = stat.inodeChangeTime;
    this.#access = access;
    this.#metadata = new Metadata(this, sidecars);
  }

  get readable(): boolean {
    return this.#access !== "none";
  }

  get writable(): boolean {
    return this.#access === "write";
  }

  /** Whether writing was asked for, and refused because the volume is mounted read-only. */
  get writeProtected(): boolean {
    return this.#access === "write-protected";
  }

  get streams(): NamedStreams {
    this.#streams ??= new NamedStreams(
      this.#metadata,
      (work) => this.#inTurn(work),
      () => this.flush(),
    );
    return this.#streams;
  }

  stat(): Soon<FileStat> {
    return andThen(this.#metadata.examine(), (record) => {
      this.#changeTime = record.changed;
      return fileStatOf(record);
    });
  }

  setBasic({ creationTime, lastAccessTime, lastWriteTime, changeTime, attributes }: BasicUpdate): Promise<void> {
    return this.#inTurn(async (before) => {
      const old = entryStatOf(before);
      let record = before;
      if (lastAccessTime !== undefined || lastWriteTime !== undefined) {
        await this.change("metadata", (job, fd) => addSetTimes(job, fd, lastAccessTime, lastWriteTime));
        record = await this.#metadata.examine();
      }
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

  async isEmptyDirectory(): Promise<boolean> {
    const reader = new DirectoryReader(this.descriptor);
    try {
      return (await reader.read()).length === 0;
    } finally {
      await reader.close();
    }
  }

  override async flush(): Promise<void> {
    if (this.#access !== "none") return super.flush();
    // An O_PATH descriptor cannot be synced.
    if (this.#kind === "file") await this.descriptor.call("metadata", (job, fd) => job.add("reopen", fd, O_RDONLY));
    if (this.#kind === "file") return super.flush();
    const compose = (job: Job, fd: number): (() => number) => {
      const folder = job.add("open", fd, ".", O_RDONLY | O_DIRECTORY, 0);
      const synced = job.add("sync", folder);
      job.add("close", folder);
      return () => check(job, folder, synced);
    };
    await this.descriptor.run("sync", compose, undefined, "long").catch(ignoring(Errno.ENOTDIR));
  }

  /** Calls `listener` when another process has written, replaced or removed the file. Gives the function that stops. */
  watchOutsideChanges(listener: () => void): () => void {
    return watchFile(this.#key, this.descriptor, this.#changeTime, listener);
  }

  override change(kind: DiskWork, add: AddStep, data?: Buffer, length?: JobLength): Soon<number> {
    // Through /proc, a call on a link could reach its target.
    if (this.#kind === "symlink" || this.#kind === "special") throw new SmbError(Status.ACCESS_DENIED);
    this.#metadata.sidecars.files.checkWritable();
    return (
      watchedFile(this.#key)?.change(this.descriptor, kind, add, data, length) ?? super.change(kind, add, data, length)
    );
  }

  /** Changes of one file's metadata read what is there first, so they take turns. */
  #inTurn<T>(work: (record: FileRecord) => Promise<T>): Promise<T> {
    return turns.take(this.#key, async () => work(await this.#metadata.examine()));
  }
}
