/** A small stream is an xattr, as Samba writes it. One that outgrows that moves to a file in the sidecar. */
import { randomUUID } from "node:crypto";
import type { Soon } from "../async/soon.ts";
import { Errno } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { alignUp } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { type Content, copyThroughMemory, type Range, type WriteMode, writeSparsely } from "./content.ts";
import { ignoring } from "./errors.ts";
import { LONGEST_VALUE } from "./examine.ts";
import type { FileData } from "./file-data.ts";
import type { Metadata } from "./metadata.ts";
import { FORMAT_VERSION, largeStream, smallStream, streamOf } from "./xattr-names.ts";

export interface StreamEntry {
  name: string;
  size: number;
  allocationSize: number;
}

/** Runs work on a file's metadata as it is now, while no other such work runs. */
export type InTurn = <T>(work: (record: FileRecord) => Promise<T>) => Promise<T>;

/** The xattr has one NUL after the stream's data. */
const TERMINATOR = Buffer.alloc(1);
const LARGEST_SMALL_STREAM = LONGEST_VALUE - TERMINATOR.length;

export class NamedStreams {
  readonly #metadata: Metadata;
  readonly #inTurn: InTurn;
  readonly #flushFile: () => Promise<void>;

  constructor(metadata: Metadata, inTurn: InTurn, flushFile: () => Promise<void>) {
    this.#metadata = metadata;
    this.#inTurn = inTurn;
    this.#flushFile = flushFile;
  }

  list(): Promise<StreamEntry[]> {
    return this.#inTurn(async (record) => {
      const names = new Set([...(record.xattrs?.keys() ?? [])].flatMap((xattr) => streamOf(xattr) ?? []));
      const entries: StreamEntry[] = [];
      for (const name of names) {
        const length = await this.#lengthOf(record, name).catch(ignoring(Errno.ENOENT));
        if (length) entries.push({ name, ...length });
      }
      return entries;
    });
  }

  create(name: string): Promise<void> {
    return this.#inTurn((record) => this.#metadata.set(record, smallStream(name), TERMINATOR));
  }

  /** `name` is asked for at each use, since an open stream can be renamed. */
  content(name: () => string): Content {
    return {
      read: (into, offset) =>
        this.#use(
          name(),
          "unchanged",
          (file) => file.read(into, offset),
          (bytes) => bytes.subarray(offset).copy(into),
        ),
      write: (data, offset, mode) => this.#write(name(), data, offset, mode),
      length: () => this.#inTurn((record) => this.#lengthOf(record, name())),
      truncate: (size) =>
        this.#use(
          name(),
          size,
          (file) => file.truncate(size),
          (bytes, save) => save(Buffer.concat([bytes], size)),
        ),
      allocate: async () => undefined,
      zero: (range, free) =>
        this.#use(
          name(),
          0,
          (file) => file.zero(range, free),
          (bytes, save) => {
            const changed = Buffer.from(bytes);
            changed.subarray(range.offset, range.offset + range.length).fill(0);
            return save(changed);
          },
        ),
      allocatedRanges: (range, most) =>
        this.#use(
          name(),
          "unchanged",
          (file) => file.allocatedRanges(range, most),
          (bytes): Range[] => {
            const { length } = bytes.subarray(range.offset, range.offset + range.length);
            return length > 0 ? [{ offset: range.offset, length }] : [];
          },
        ),
      copyFrom: (source, from, to, length) => {
        const write = (data: Buffer, offset: number): Promise<number> =>
          this.#write(name(), data, offset, {}, (file) => writeSparsely(file, data, offset));
        return copyThroughMemory(source, from, { write }, to, length);
      },
      flush: () =>
        this.#use(
          name(),
          "unchanged",
          (file) => file.flush(),
          () => undefined,
        ).then(this.#flushFile),
    };
  }

  remove(name: string): Promise<void> {
    return this.#inTurn(async (record) => {
      const file = fileOf(record, name);
      await this.#metadata.remove(record, smallStream(name));
      if (file === undefined) return;
      const id = await this.#metadata.ownSidecar(record);
      await this.#metadata.remove(record, largeStream(name));
      await this.#metadata.sidecars.removeFile(id, file);
    });
  }

  rename(from: string, to: string): Promise<void> {
    return this.#inTurn(async (record) => {
      const xattr = fileOf(record, from) === undefined ? smallStream : largeStream;
      const value = await this.#metadata.get(record, xattr(from));
      if (!value) throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
      await this.#metadata.set(record, xattr(to), value);
      await this.#metadata.remove(record, xattr(from));
    });
  }

  async #write(
    name: string,
    data: Buffer,
    offset: number,
    mode: WriteMode = {},
    large = (file: FileData): Soon<number> => file.write(data, offset, { sync: mode.sync }),
  ): Promise<number> {
    const count = await this.#use(name, offset + data.length, large, async (bytes, save) => {
      const changed = Buffer.concat([bytes], Math.max(bytes.length, offset + data.length));
      data.copy(changed, offset);
      await save(changed);
      return data.length;
    });
    // The file's xattrs hold the stream, or say where it is.
    if (mode.sync) await this.#flushFile();
    return count;
  }

  /** Works on the stream in the form that it has, or that it needs for growing to `size`. */
  #use<T>(
    name: string,
    size: number | "unchanged",
    large: (file: FileData) => Soon<T>,
    small: (bytes: Buffer, save: (bytes: Buffer) => Promise<void>) => Soon<T>,
  ): Promise<T> {
    const metadata = this.#metadata;
    return this.#inTurn(async (record) => {
      let file = fileOf(record, name);
      if (file === undefined) {
        const bytes = (await metadata.get(record, smallStream(name)))?.subarray(0, -TERMINATOR.length);
        if (!bytes) throw new SmbError(Status.FILE_DELETED);
        const save = (changed: Buffer): Promise<void> =>
          metadata.set(record, smallStream(name), Buffer.concat([changed, TERMINATOR]));
        if (size === "unchanged" || size <= LARGEST_SMALL_STREAM) return small(bytes, save);
        file = `stream-${randomUUID()}`;
        await metadata.sidecars.write(await metadata.ownSidecar(record), file, bytes);
        await metadata.set(record, largeStream(name), Buffer.concat([Buffer.of(FORMAT_VERSION), Buffer.from(file)]));
        await metadata.remove(record, smallStream(name));
      }
      return this.#withFile(record, file, large, size !== "unchanged");
    });
  }

  async #lengthOf(record: FileRecord, name: string): Promise<Omit<StreamEntry, "name">> {
    const file = fileOf(record, name);
    if (file !== undefined) return this.#withFile(record, file, (data) => data.length(), false);
    const size = Math.max(0, (record.xattrs?.get(smallStream(name))?.length ?? 0) - TERMINATOR.length);
    return { size, allocationSize: alignUp(size, 8) };
  }

  async #withFile<T>(record: FileRecord, file: string, use: (data: FileData) => Soon<T>, own: boolean): Promise<T> {
    const { sidecars } = this.#metadata;
    const id = own ? await this.#metadata.ownSidecar(record) : ((await sidecars.locate(record)) ?? "");
    return sidecars.withFile(id, file, own ? "write" : "read", use);
  }
}

/** The sidecar's file for a large stream. */
function fileOf(record: FileRecord, name: string): string | undefined {
  const marker = record.xattrs?.get(largeStream(name))?.value;
  if (!marker) return undefined;
  const file = marker.toString("latin1", 1);
  if (marker[0] !== FORMAT_VERSION || !/^stream-[0-9a-f-]+$/.test(file)) {
    throw new SmbError(Status.UNEXPECTED_IO_ERROR, "a stream is damaged, or was written by a newer release");
  }
  return file;
}
