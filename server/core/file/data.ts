import { Access } from "../../security/access-mask.ts";
import { andThen, type Soon } from "../../soon.ts";
import { Attribute } from "../../wire/attributes.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { audit } from "../audit.ts";
import { breakReaders } from "../caching/breaks.ts";
import { NotifyFilter } from "../notify/index.ts";
import type { Ofile } from "../ofile.ts";
import { READ_ACCESS, WRITE_ACCESS } from "../open/access.ts";
import { CreateOption } from "../open/request.ts";

/** NTFS's largest file. Offsets up to it are exact as numbers. */
export const MAX_FILE_SIZE = 0xfffffff0000;

/** Fills `into` as far as the file goes, and gives the count. */
export function read(ofile: Ofile, into: Buffer, offset: number, pid?: number): Soon<number> {
  checkData(ofile, READ_ACCESS);
  const { content, stream } = ofile;
  stream.locks.checkIo(ofile, offset, into.length, false, pid);
  const isEmpty = into.length === 0 || offset > Number.MAX_SAFE_INTEGER;
  const reading = isEmpty ? 0 : stream.transfers.run("read", offset, into.length, () => content.read(into, offset));
  return andThen(reading, (count) => {
    ofile.position = offset + count;
    ofile.share.metrics.read(count);
    return count;
  });
}

export interface WriteOptions {
  writeThrough?: boolean;
  pid?: number;
  keepsPosition?: boolean;
}

/**
 * The kernel has the data when this returns; with write-through, the disk has. The offset counts for an open that may
 * only append, too: its client works out where the end is, and may send the pieces in any order, or twice.
 */
export function write(ofile: Ofile, data: Buffer, offset: number, options: WriteOptions = {}): Soon<number> {
  checkData(ofile, WRITE_ACCESS);
  if (data.length === 0) return 0;
  if (offset + data.length > MAX_FILE_SIZE) throw new SmbError(Status.INVALID_PARAMETER);
  const { content, stream } = ofile;
  const sync = !!options.writeThrough || writesThrough(ofile);
  stream.locks.checkIo(ofile, offset, data.length, true, options.pid);
  const put = (): Soon<number> => content.write(data, offset, { sync, keepTime: ofile.keptWriteTime });
  const writing = changeData(ofile, () => stream.transfers.run("write", offset, data.length, put));
  return andThen(writing, (count) => {
    if (!options.keepsPosition) ofile.position = offset + count;
    ofile.share.metrics.wrote(count);
    return count;
  });
}

export async function flush(ofile: Ofile): Promise<void> {
  ofile.require(WRITE_ACCESS);
  await ofile.content.flush();
}

export async function setSize(ofile: Ofile, size: number): Promise<void> {
  checkResize(ofile, size);
  await resize(ofile, () => ofile.content.truncate(size));
}

/** Reserves space, or cuts the file if it is longer (MS-FSA 2.1.5.15.1). */
export async function setAllocation(ofile: Ofile, size: number): Promise<void> {
  checkResize(ofile, size);
  const { content } = ofile;
  await resize(ofile, async () =>
    size < (await content.length()).size ? content.truncate(size) : content.allocate(size),
  );
}

/** Runs any change of an open's data: other clients stop caching it, and it gets its archive bit back. */
export function changeData<T>(ofile: Ofile, change: () => Soon<T>): Soon<T> {
  breakReaders(ofile);
  return andThen(ofile.changing(change), (result) => {
    // A client that was granted a lease while the change was under way may have read the old data.
    breakReaders(ofile);
    return ofile.modified ? result : andThen(markModified(ofile), () => result);
  });
}

function markModified(ofile: Ofile): Soon<void> {
  const { node } = ofile;
  ofile.modified = true;
  audit("write", ofile);
  ofile.notifyModified(NotifyFilter.LAST_WRITE | NotifyFilter.SIZE);
  if (node.attributes & Attribute.ARCHIVE || node.isDirectory) return;
  node.attributes |= Attribute.ARCHIVE;
  // The data is written, so this is no reason to fail the request.
  return ofile.file.setBasic({ attributes: node.attributes }).catch(() => undefined);
}

async function resize(ofile: Ofile, change: () => Promise<void>): Promise<void> {
  const reported = !ofile.modified;
  await changeData(ofile, change);
  await settleChange(ofile);
  if (!reported) ofile.notifyModified(NotifyFilter.SIZE);
}

/** Ends a change as a write ends: a time that the client set stays, and write-through syncs. */
export async function settleChange(ofile: Ofile): Promise<void> {
  if (ofile.keptWriteTime !== undefined) await ofile.file.setBasic({ lastWriteTime: ofile.keptWriteTime });
  if (writesThrough(ofile)) await ofile.content.flush();
}

function writesThrough(ofile: Ofile): boolean {
  return (ofile.options & CreateOption.WRITE_THROUGH) !== 0 || !!ofile.durability?.persistent;
}

function checkData(ofile: Ofile, rights: number): void {
  if (ofile.isDirectory) throw new SmbError(Status.INVALID_DEVICE_REQUEST);
  ofile.require(rights);
}

function checkResize(ofile: Ofile, size: number): void {
  ofile.require(Access.WRITE_DATA);
  if (ofile.isDirectory || size > MAX_FILE_SIZE) throw new SmbError(Status.INVALID_PARAMETER);
}
