import { andThen, orElse, type Soon } from "../../async/soon.ts";
import { Access, READ_ACCESS, WRITE_ACCESS } from "../../security/access-mask.ts";
import type { Range } from "../../storage/content.ts";
import { DiskError } from "../../storage/errors.ts";
import { Attribute } from "../../wire/attributes.ts";
import { SmbError, Status } from "../../wire/status.ts";
import type { Ofile } from "../model/ofile.ts";
import type { Announcer } from "../services/announcer.ts";
import type { DurableHandles } from "../services/durable/durable-handles.ts";
import type { Leases } from "../services/leases/leases.ts";
import type { Locks } from "../services/locks/locks.ts";
import type { LockRange, LockWait } from "../services/locks/range-locks.ts";
import { NotifyFilter } from "../services/notify/changes.ts";
import type { Usage } from "../services/usage/usage.ts";
import { CreateOption } from "./open/request.ts";

/** NTFS's largest file. Offsets up to it are exact as numbers. */
export const MAX_FILE_SIZE = 0xfffffff0000;

export interface WriteOptions {
  writeThrough?: boolean;
  pid?: number;
}

/** Reads, writes and locks the data of an open file or stream. */
export class DataOperations {
  constructor(
    private readonly locks: Locks,
    private readonly leases: Leases,
    private readonly durable: DurableHandles,
    private readonly announcer: Announcer,
    private readonly usage: Usage,
  ) {}

  /** Fills `into` as far as the file goes, and gives the count. */
  read(ofile: Ofile, into: Buffer, offset: number, pid?: number): Soon<number> {
    checkData(ofile, READ_ACCESS);
    const { content, stream } = ofile;
    this.locks.checkIo(ofile, offset, into.length, false, pid);
    const isEmpty = into.length === 0 || offset > Number.MAX_SAFE_INTEGER;
    const reading = isEmpty ? 0 : stream.transfers.run("read", offset, into.length, () => content.read(into, offset));
    return andThen(reading, (count) => {
      ofile.position = offset + count;
      ofile.share.metrics.read(count);
      return count;
    });
  }

  /**
   * The kernel has the data when this returns; with write-through, the disk has. The offset counts for an open that may
   * only append, too: its client works out where the end is, and may send the pieces in any order, or twice.
   */
  write(ofile: Ofile, data: Buffer, offset: number, options: WriteOptions = {}): Soon<number> {
    checkData(ofile, WRITE_ACCESS);
    if (data.length === 0) return 0;
    if (offset + data.length > MAX_FILE_SIZE) throw new SmbError(Status.INVALID_PARAMETER);
    const { content, stream } = ofile;
    const sync = !!options.writeThrough || this.#writesThrough(ofile);
    this.locks.checkIo(ofile, offset, data.length, true, options.pid);
    const store = (): Soon<number> => content.write(data, offset, { sync, keepTime: ofile.keptWriteTime });
    const put = (): Soon<number> => this.usage.growing(ofile, offset + data.length, store);
    const writing = this.#writeData(ofile, () => stream.transfers.run("write", offset, data.length, put));
    return andThen(writing, (count) => {
      ofile.share.metrics.wrote(count);
      return count;
    });
  }

  async flush(ofile: Ofile): Promise<void> {
    ofile.require(WRITE_ACCESS);
    await ofile.content.flush();
    this.announcer.flushed(ofile);
  }

  async setSize(ofile: Ofile, size: number): Promise<void> {
    checkResize(ofile, size);
    await this.#resize(ofile, () => this.usage.truncate(ofile, size));
  }

  /** Reserves space, or cuts the file if it is longer (MS-FSA 2.1.5.15.1). */
  async setAllocation(ofile: Ofile, size: number): Promise<void> {
    checkResize(ofile, size);
    const { usage } = this;
    await this.#resize(ofile, async () =>
      size < (await ofile.content.length()).size ? usage.truncate(ofile, size) : usage.allocate(ofile, size),
    );
  }

  /** Changes data with all that a write promises: locks hold, a time that was set stays, and write-through syncs. */
  async changeRange<T>(ofile: Ofile, { offset, length }: Range, change: () => Promise<T>): Promise<T> {
    if (ofile.closed) throw new SmbError(Status.FILE_CLOSED);
    if (offset + length > MAX_FILE_SIZE) throw new SmbError(Status.INVALID_PARAMETER);
    this.locks.checkIo(ofile, offset, length, true, ofile.caller?.pid);
    return this.#writeData(ofile, async () => {
      const result = await ofile.stream.transfers.run("write", offset, length, () =>
        this.usage.growing(ofile, offset + length, change),
      );
      await this.#settleChange(ofile);
      return result;
    });
  }

  /** Takes all of the ranges or none. Without `wait`, a conflict fails at once. It throws `LockConflict`. */
  async lock(ofile: Ofile, ranges: readonly LockRange[], wait?: LockWait): Promise<void> {
    await this.locks.lock(ofile, ranges, wait, () => {
      checkData(ofile, READ_ACCESS | WRITE_ACCESS);
      this.leases.breakReaders(ofile);
    });
  }

  async unlock(ofile: Ofile, range: Omit<LockRange, "exclusive">): Promise<void> {
    if (ofile.isDirectory) throw new SmbError(Status.INVALID_DEVICE_REQUEST);
    await this.locks.unlock(ofile, range);
  }

  /** Runs any change of an open's data: other clients stop caching it, and it gets its archive bit back. */
  #changeData<T>(ofile: Ofile, change: () => Soon<T>): Soon<T> {
    this.leases.breakReaders(ofile);
    return this.announcer.writing(ofile, () =>
      andThen(ofile.changing(change), (result) => {
        // A client that was granted a lease while the change was under way may have read the old data.
        this.leases.breakReaders(ofile);
        return ofile.modified ? result : andThen(this.#markModified(ofile), () => result);
      }),
    );
  }

  /** The volume may have stored a part of a write that it fails, so that counts as a change too. */
  #writeData<T>(ofile: Ofile, write: () => Soon<T>): Soon<T> {
    return orElse(
      () => this.#changeData(ofile, write),
      async (error) => {
        if (error instanceof DiskError) await this.#changeData(ofile, () => undefined);
        throw error;
      },
    );
  }

  #markModified(ofile: Ofile): Soon<void> {
    const { node } = ofile;
    ofile.modified = true;
    this.announcer.audit("write", ofile);
    this.announcer.modified(ofile, NotifyFilter.LAST_WRITE | NotifyFilter.SIZE);
    if (node.attributes & Attribute.ARCHIVE || node.isDirectory) return;
    node.attributes |= Attribute.ARCHIVE;
    // The data is written, so this is no reason to fail the request.
    return ofile.file.setBasic({ attributes: node.attributes }).catch(() => undefined);
  }

  async #resize(ofile: Ofile, change: () => Promise<void>): Promise<void> {
    const reported = !ofile.modified;
    await this.announcer.changing(ofile, async () => {
      await this.#changeData(ofile, () => ofile.stream.transfers.resize(change));
      await this.#settleChange(ofile);
      if (!reported) this.announcer.modified(ofile, NotifyFilter.SIZE);
    });
  }

  /** Ends a change as a write ends: a time that the client set stays, and write-through syncs. */
  async #settleChange(ofile: Ofile): Promise<void> {
    if (ofile.keptWriteTime !== undefined) await ofile.file.putTimeBack(ofile.keptWriteTime);
    if (this.#writesThrough(ofile)) await ofile.content.flush();
  }

  #writesThrough(ofile: Ofile): boolean {
    return (ofile.options & CreateOption.WRITE_THROUGH) !== 0 || this.durable.isPersistent(ofile);
  }
}

function checkData(ofile: Ofile, rights: number): void {
  if (ofile.isDirectory) throw new SmbError(Status.INVALID_DEVICE_REQUEST);
  ofile.require(rights);
}

function checkResize(ofile: Ofile, size: number): void {
  ofile.require(Access.WRITE_DATA);
  if (ofile.isDirectory || size > MAX_FILE_SIZE) throw new SmbError(Status.INVALID_PARAMETER);
}
