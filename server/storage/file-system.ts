/** What can be said of the file system that a descriptor is on. */
import type { Soon } from "../async/soon.ts";
import { O_RDWR, O_TMPFILE, ST_RDONLY } from "../native/flags.ts";
import { viewOf } from "../native/record.ts";
import type { Descriptor } from "./descriptor.ts";
import { check } from "./errors.ts";

export interface FileSystem {
  /** 0 for that of the share's root. Any other has one of its own, which outlasts a restart where the kernel's id does. */
  readonly tag: bigint;
  /** Whether every change goes through this machine's kernel, so that inotify sees it. */
  readonly isLocal: boolean;
  /** Whether a copy can share its blocks with the original. Never tried on a read-only share. */
  readonly canReflink: boolean;
  /** What it calls a file that has been deleted and is still open, if it keeps such a file in its folder. */
  readonly sillyName: RegExp | undefined;
  /** Its path, if this is a snapshot. On some volumes a file there has the device and the inode of the live one. */
  readonly snapshot?: string;
}

export interface Space {
  totalBytes: number;
  freeBytes: number;
  /** To a process that is not root. */
  availableBytes: number;
  isReadOnly: boolean;
}

/** For how long what was read from a network volume may be trusted: no longer than FUSE and NFS cache attributes by default. */
export const MOMENT_MS = 1000;

/** As stat_fs in operations.c writes them. */
const Field = { TYPE: 0, BLOCK_SIZE: 1, TOTAL: 2, FREE: 3, AVAILABLE: 4, FLAGS: 5, ID: 6, COUNT: 8 } as const;

/** statfs types: ext2 to ext4, XFS, Btrfs, ZFS, F2FS, bcachefs, tmpfs, ramfs and overlayfs. */
const LOCAL_TYPES = [
  0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0xf2f52010, 0xca451a4e, 0x01021994, 0x858458f6, 0x794c7630,
];
const Type = { NFS: 0x6969, FUSE: 0x65735546 } as const;
const SILLY_NAMES = new Map<number, RegExp>([
  [Type.NFS, /^\.nfs[0-9a-f]{24}$/],
  [Type.FUSE, /^\.fuse_hidden[0-9a-f]{16}$/],
]);

export function isSillyName(name: string): boolean {
  return [...SILLY_NAMES.values()].some((pattern) => pattern.test(name));
}

export async function readSpace(descriptor: Descriptor): Promise<Space> {
  const field = await statFs(descriptor);
  const bytes = (index: number): number => field(index) * field(Field.BLOCK_SIZE);
  return {
    totalBytes: bytes(Field.TOTAL),
    freeBytes: bytes(Field.FREE),
    availableBytes: bytes(Field.AVAILABLE),
    isReadOnly: (field(Field.FLAGS) & ST_RDONLY) !== 0,
  };
}

/** Its tag is the kernel's id, which may be 0, or the same as another's. */
export async function readFileSystem(descriptor: Descriptor, mayWrite: boolean): Promise<FileSystem> {
  const field = await statFs(descriptor);
  return {
    tag: (BigInt(field(Field.ID)) << 32n) | BigInt(field(Field.ID + 1)),
    isLocal: LOCAL_TYPES.includes(field(Field.TYPE)),
    canReflink: mayWrite && (await probeReflink(descriptor)),
    sillyName: SILLY_NAMES.get(field(Field.TYPE)),
  };
}

async function statFs(descriptor: Descriptor): Promise<(index: number) => number> {
  const fields = await descriptor.run("metadata", (job, fd) => {
    const room = job.room(Field.COUNT * Float64Array.BYTES_PER_ELEMENT);
    const step = job.add("statFs", fd, room);
    return () => {
      check(job, step);
      return viewOf(Buffer.from(job.bytes(room)));
    };
  });
  return (index) => fields.getFloat64(index * Float64Array.BYTES_PER_ELEMENT, true);
}

/** Tries it on two files that never have a name. */
function probeReflink(folder: Descriptor): Soon<boolean> {
  return folder.run("metadata", (job, fd) => {
    const addFile = (): number => job.add("open", fd, ".", O_RDWR | O_TMPFILE, 0o600);
    const [from, to] = [addFile(), addFile()];
    const cloned = job.add("clone", from, to);
    job.add("close", from);
    job.add("close", to);
    return () => job.result(cloned) >= 0;
  });
}
