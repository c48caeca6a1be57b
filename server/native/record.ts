/** Reads what examine.c writes. */
import { putBytes } from "../wire/fields.ts";

export interface FileRecord {
  /** An errno if the file could not be examined, else 0. */
  failure: number;
  /** The record's own size in bytes. */
  recordSize: number;
  mode: number;
  links: number;
  uid: number;
  gid: number;
  device: number;
  inode: bigint;
  length: number;
  blocks: number;
  /** In 100 ns since 1601. `born` is 0 where the file system does not say. */
  born: bigint;
  accessed: bigint;
  modified: bigint;
  changed: bigint;
  /** Differs between two files that have had one inode number, or is 0 where the file system cannot tell. */
  generation: bigint;
  /** A hash of the kernel's file handle. A birth time is only as fine as the kernel's tick, and this is exact. */
  handle: bigint;
  /** `StatxAttribute` bits. */
  attributes: number;
  /** Those of R_OK, W_OK and X_OK that this process is refused. */
  refused: number;
  onReadOnlyMount: boolean;
  xattrs: Xattrs | undefined;
}

/** By name. A long value is only measured, and one that may not be read is empty as well. */
export type Xattrs = Map<string, { length: number; value: Buffer | undefined }>;

/** A FRESH record is not from a network volume's cache. Only a THOROUGH one says what is refused, and has a handle. */
export const Examine = { PLAIN: 0, FRESH: 1, THOROUGH: 2 } as const;

export const RECORD_SIZE = 104;
const XATTR_HEADER_SIZE = 8;

export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function readRecord(bytes: Buffer, view = viewOf(bytes), at = 0): FileRecord {
  const recordSize = view.getUint32(at, true);
  const born = view.getBigInt64(at + 56, true);
  const handle = view.getBigInt64(at + 88, true);
  return {
    recordSize,
    failure: view.getInt32(at + 4, true),
    mode: view.getUint32(at + 8, true),
    links: view.getUint32(at + 12, true),
    uid: view.getUint32(at + 16, true),
    gid: view.getUint32(at + 20, true),
    device: view.getUint32(at + 24, true) * 2 ** 20 + view.getUint32(at + 28, true),
    inode: view.getBigUint64(at + 32, true),
    length: view.getFloat64(at + 40, true),
    blocks: view.getFloat64(at + 48, true),
    born,
    accessed: view.getBigInt64(at + 64, true),
    modified: view.getBigInt64(at + 72, true),
    changed: view.getBigInt64(at + 80, true),
    generation: born || handle,
    handle,
    attributes: view.getUint32(at + 96, true),
    refused: view.getUint16(at + 100, true),
    onReadOnlyMount: view.getUint16(at + 102, true) !== 0,
    xattrs: recordSize > RECORD_SIZE ? readXattrs(bytes, view, at + RECORD_SIZE, at + recordSize) : undefined,
  };
}

function readXattrs(bytes: Buffer, view: DataView, start: number, end: number): Xattrs {
  const xattrs: Xattrs = new Map();
  for (let at = start; at < end; ) {
    const length = view.getUint32(at, true);
    const nameEnd = at + XATTR_HEADER_SIZE + view.getUint16(at + 4, true);
    const name = nameAt(bytes, at + XATTR_HEADER_SIZE, nameEnd);
    const value = view.getUint16(at + 6, true) ? Buffer.allocUnsafe(length) : undefined;
    if (value) putBytes(value, 0, bytes, nameEnd, nameEnd + length);
    xattrs.set(name, { length, value });
    at = nameEnd + (value ? length : 0);
  }
  return xattrs;
}

let lastName = "";

/** Nearly every xattr has the name of the one before, which is quicker to compare than to decode. */
function nameAt(bytes: Buffer, start: number, end: number): string {
  let same = end - start === lastName.length;
  for (let at = start; same && at < end; at++) same = bytes[at] === lastName.charCodeAt(at - start);
  if (same) return lastName;
  const name = bytes.toString("utf8", start, end);
  if (Buffer.byteLength(name) === name.length) lastName = name;
  return name;
}
