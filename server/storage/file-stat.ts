import { S_IFDIR, S_IFLNK, S_IFMT, S_IFREG } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { Attribute, SETTABLE_ATTRIBUTES } from "../wire/attributes.ts";
import type { FileTime } from "../wire/filetime.ts";
import { alignUp } from "../wire/reader.ts";
import { decodeDosAttributes } from "./dos-attributes.ts";
import { fileIdOf } from "./file-ids.ts";
import type { FileSystem } from "./file-system.ts";
import { permittedBy, serverUid } from "./permissions.ts";
import { applyShownTimes } from "./shown-times.ts";
import { ACL, BIRTHMARK, DOS_ATTRIBUTES, eaOf, FORMAT_VERSION, SHOWN_TIMES, streamOf } from "./xattr-names.ts";

/** A file as clients see it. */
export interface EntryStat {
  kind: "file" | "directory" | "symlink" | "special";
  /** Stable, unique in the share, and never 0. A new file may get the id of one that is gone. */
  fileId: bigint;
  /** Tells it from the earlier files of its id. This and the next two need a thorough record. */
  incarnation: bigint;
  /** The rights that the volume leaves to the server's uid. */
  permitted: number;
  /** Whether that is for a read-only mount. */
  writeProtected: boolean;
  /** Both are 0 for a folder. */
  size: number;
  allocationSize: number;
  links: number;
  creationTime: FileTime;
  lastAccessTime: FileTime;
  lastWriteTime: FileTime;
  changeTime: FileTime;
  /** May be 0, which the wire writes as NORMAL. */
  attributes: number;
  eaSize: number;
  hasStreams: boolean;
  securityDescriptor: Buffer | undefined;
}

export interface FileStat extends EntryStat {
  /** The same for every name of one file, in every share of this process. */
  key: string;
  /** Tells a reused inode from the file that had it, where the file system can. */
  generation: bigint;
  /** The kernel's own change time, which no client can set. */
  inodeChangeTime: FileTime;
  fileSystem: FileSystem;
  /** Whether its owner is the server's uid. */
  isOurs: boolean;
}

export interface Ea {
  name: string;
  value: Buffer;
}

export const BIRTHMARK_SIZE = 9;
const BLOCK_SIZE = 512;
const EA_HEADER_SIZE = 9;
const XATTR_OVERHEAD = 12;
const XATTR_ROOM_IN_INODE = 88;
const XATTR_BLOCK_SIZE = 4096;
const STORED_ATTRIBUTES = SETTABLE_ATTRIBUTES | Attribute.SPARSE_FILE;
/** Stands in for an ACL of a format that this release cannot read. It is no valid descriptor, so it allows nothing. */
const UNREADABLE_ACL = Buffer.alloc(0);

export function keyOf({ device, inode }: FileRecord): string {
  return `${device}:${inode}`;
}

export function inodeOf(key: string): bigint {
  return BigInt(key.slice(key.indexOf(":") + 1));
}

export function fileStatOf(record: FileRecord, fileSystem: FileSystem): FileStat {
  const stat = entryStatOf(record, fileSystem) as FileStat;
  stat.key = fileSystem.snapshot ? `${fileSystem.tag}@${keyOf(record)}` : keyOf(record);
  stat.generation = record.generation;
  stat.inodeChangeTime = record.changed;
  stat.fileSystem = fileSystem;
  stat.isOurs = record.uid === serverUid;
  return stat;
}

/** The default is the file system of the share's root. */
export function entryStatOf(record: FileRecord, fileSystem?: FileSystem): EntryStat {
  const { born, modified, xattrs } = record;
  const type = record.mode & S_IFMT;
  const directory = type === S_IFDIR;
  const stat: EntryStat = {
    kind: directory ? "directory" : type === S_IFREG ? "file" : type === S_IFLNK ? "symlink" : "special",
    fileId: fileIdOf(record.inode, fileSystem?.tag ?? 0n),
    incarnation: record.handle || born,
    permitted: permittedBy(record),
    writeProtected: record.onReadOnlyMount,
    size: directory ? 0 : record.length,
    allocationSize: directory ? 0 : record.blocks * BLOCK_SIZE,
    links: directory ? 1 : record.links,
    // A file that was copied in with its times was born after it was last written.
    creationTime: born !== 0n && born < modified ? born : modified,
    lastAccessTime: record.accessed,
    lastWriteTime: modified,
    changeTime: record.changed,
    attributes: directory ? Attribute.DIRECTORY : Attribute.ARCHIVE,
    eaSize: 0,
    hasStreams: false,
    securityDescriptor: undefined,
  };
  if (!xattrs) return stat;
  let xattrBytes = 0;
  for (const [name, { length, value }] of xattrs) {
    xattrBytes += XATTR_OVERHEAD + name.length + length;
    if (name === DOS_ATTRIBUTES) {
      const stored = value && decodeDosAttributes(value);
      if (stored) stat.attributes = (stored.attributes & STORED_ATTRIBUTES) | (directory ? Attribute.DIRECTORY : 0);
      stat.creationTime = stored?.creationTime ?? stat.creationTime;
      if (stored?.change?.whileWrittenAt === modified) stat.changeTime = stored.change.time;
    } else if (name === ACL) {
      stat.securityDescriptor = value?.[0] === FORMAT_VERSION ? value.subarray(1) : UNREADABLE_ACL;
    } else if (name === SHOWN_TIMES) {
      if (value) applyShownTimes(value, record, stat);
    } else if (name === BIRTHMARK) {
      if (value?.length === BIRTHMARK_SIZE) stat.incarnation ||= value.readBigInt64LE(1);
    } else if (streamOf(name) !== undefined) {
      stat.hasStreams = true;
    } else if (length > 0) {
      const ea = eaOf(name);
      if (ea !== undefined) stat.eaSize = alignUp(stat.eaSize, 4) + EA_HEADER_SIZE + Buffer.byteLength(ea) + length;
    }
  }
  // ext4 counts the block that xattrs spill into, which would give an empty file a size on disk.
  if (xattrBytes > XATTR_ROOM_IN_INODE && stat.allocationSize - XATTR_BLOCK_SIZE >= stat.size)
    stat.allocationSize -= XATTR_BLOCK_SIZE;
  return stat;
}
