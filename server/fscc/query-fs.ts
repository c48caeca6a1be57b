/** The file system information classes (MS-FSCC 2.5). */
import type { Share } from "../core/model/share.ts";
import { volumeId } from "../core/operations/fsctl/object-id.ts";
import type { Usage } from "../core/services/usage/usage.ts";
import type { DiskFile } from "../storage/disk-file.ts";
import type { FileSystem, Space } from "../storage/file-system.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import { cutTo, type Output, requireRoom } from "./output.ts";

export const FsClass = {
  VOLUME: 1,
  SIZE: 3,
  DEVICE: 4,
  ATTRIBUTE: 5,
  CONTROL: 6,
  FULL_SIZE: 7,
  OBJECT_ID: 8,
  SECTOR_SIZE: 11,
} as const;

const FsAttribute = {
  CASE_SENSITIVE_SEARCH: 0x00000001,
  CASE_PRESERVED_NAMES: 0x00000002,
  UNICODE_ON_DISK: 0x00000004,
  PERSISTENT_ACLS: 0x00000008,
  SUPPORTS_SPARSE_FILES: 0x00000040,
  NAMED_STREAMS: 0x00040000,
  READ_ONLY_VOLUME: 0x00080000,
  SUPPORTS_HARD_LINKS: 0x00400000,
  SUPPORTS_EXTENDED_ATTRIBUTES: 0x00800000,
  SUPPORTS_BLOCK_REFCOUNTING: 0x08000000,
} as const;

const SectorFlag = { ALIGNED_DEVICE: 1, PARTITION_ALIGNED_ON_DEVICE: 2, TRIM_ENABLED: 8 } as const;
const FILE_DEVICE_DISK = 0x07;
const FILE_DEVICE_IS_MOUNTED = 0x20;
export const SECTOR_SIZE = 512;
/** NFS reports blocks of a megabyte, by which Explorer would round up every file's size on disk. */
const CLUSTER_SIZE = 4096;
const LONGEST_NAME = 255;
const NO_QUOTA = -1n;
/** Applications test for this name before they use streams and ACLs. */
export const FILE_SYSTEM_NAME = "NTFS";

/** The volume that is asked about. */
interface Subject {
  share: Share;
  fileSystem: FileSystem;
  space(): Promise<Space>;
}

const layouts = new Map<number, { size: number; write(writer: Writer, subject: Subject): unknown }>([
  [FsClass.VOLUME, { size: 24, write: writeVolume }],
  [FsClass.SIZE, { size: 24, write: (w, it) => writeSize(w, it, false) }],
  [FsClass.DEVICE, { size: 8, write: (w) => w.u32(FILE_DEVICE_DISK).u32(FILE_DEVICE_IS_MOUNTED) }],
  [FsClass.ATTRIBUTE, { size: 16, write: writeAttributes }],
  [FsClass.CONTROL, { size: 48, write: (w) => w.zeros(24).u64(NO_QUOTA).u64(NO_QUOTA).zeros(8) }],
  [FsClass.FULL_SIZE, { size: 32, write: (w, it) => writeSize(w, it, true) }],
  [FsClass.OBJECT_ID, { size: 64, write: (w, it) => w.bytes(volumeId(it.share, it.fileSystem)).zeros(48) }],
  [FsClass.SECTOR_SIZE, { size: 28, write: writeSectorSize }],
]);

/** Of the file system that `file` is on. Without one, of the share's root. */
export async function queryFsInformation(
  usage: Usage,
  share: Share,
  fsClass: number,
  maxOutput: number,
  file?: DiskFile,
): Promise<Output> {
  const layout = layouts.get(fsClass);
  if (!layout) throw new SmbError(Status.INVALID_INFO_CLASS);
  requireRoom(maxOutput, layout.size);
  const writer = new Writer();
  const fileSystem = file?.openedAs.fileSystem ?? share.volume.fileSystems.atRoot;
  await layout.write(writer, { share, fileSystem, space: () => usage.space(share, file) });
  return cutTo(maxOutput, writer.finish());
}

export function volumeSerial(share: Share, fileSystem = share.volume.fileSystems.atRoot): number {
  return volumeId(share, fileSystem).readUInt32LE();
}

function writeVolume(writer: Writer, { share, fileSystem }: Subject): void {
  writer
    .u64(0)
    .u32(volumeSerial(share, fileSystem))
    .u32(share.name.length * 2)
    .u16(0)
    .utf16(share.name);
  // Clients refuse a reply shorter than the C structure, which a label of one or two letters would be.
  writer.zeros(Math.max(0, 24 - writer.length));
}

async function writeSize(writer: Writer, subject: Subject, full: boolean): Promise<void> {
  const { totalBytes, availableBytes, freeBytes } = await subject.space();
  for (const bytes of full ? [totalBytes, availableBytes, freeBytes] : [totalBytes, availableBytes]) {
    writer.u64(Math.floor(bytes / CLUSTER_SIZE));
  }
  writer.u32(CLUSTER_SIZE / SECTOR_SIZE).u32(SECTOR_SIZE);
}

async function writeAttributes(writer: Writer, subject: Subject): Promise<void> {
  const { config } = subject.share;
  const isReadOnly = config.readOnly || (await subject.space()).isReadOnly;
  const attributes =
    FsAttribute.CASE_PRESERVED_NAMES |
    FsAttribute.UNICODE_ON_DISK |
    FsAttribute.PERSISTENT_ACLS |
    FsAttribute.SUPPORTS_SPARSE_FILES |
    FsAttribute.NAMED_STREAMS |
    FsAttribute.SUPPORTS_HARD_LINKS |
    FsAttribute.SUPPORTS_EXTENDED_ATTRIBUTES |
    (config.names.caseSensitive ? FsAttribute.CASE_SENSITIVE_SEARCH : 0) |
    (isReadOnly ? FsAttribute.READ_ONLY_VOLUME : 0) |
    (subject.fileSystem.canReflink ? FsAttribute.SUPPORTS_BLOCK_REFCOUNTING : 0);
  writer
    .u32(attributes)
    .u32(LONGEST_NAME)
    .u32(FILE_SYSTEM_NAME.length * 2)
    .utf16(FILE_SYSTEM_NAME);
}

function writeSectorSize(writer: Writer): void {
  writer.u32(SECTOR_SIZE).u32(SECTOR_SIZE).u32(CLUSTER_SIZE).u32(SECTOR_SIZE);
  writer
    .u32(SectorFlag.ALIGNED_DEVICE | SectorFlag.PARTITION_ALIGNED_ON_DEVICE | SectorFlag.TRIM_ENABLED)
    .u32(0)
    .u32(0);
}
