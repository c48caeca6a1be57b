/** Finds the snapshots that a volume shows in a folder, and when each was taken. */
import { join } from "node:path";
import type { ShareConfig } from "../../crds/config.ts";
import { quietly } from "../async/soon.ts";
import { timeInName } from "../names/index.ts";
import { Errno, O_DIRECTORY, O_NOFOLLOW, O_PATH, O_RDONLY } from "../native/flags.ts";
import { toUnix } from "../wire/filetime.ts";
import type { Descriptor } from "./descriptor.ts";
import type { Disk } from "./disk.ts";
import { check, ignoring } from "./errors.ts";
import { examine } from "./examine.ts";
import { openRoot } from "./mount.ts";
import type { Root } from "./root.ts";
import { OUT_OF_REACH } from "./walk.ts";

/** struct btrfs_ioctl_get_subvol_info_args, and the inode of every subvolume's top. */
const Subvolume = { SIZE: 504, CREATED: 392, TOP_INODE: 256n } as const;
const SMALL_TEXT = 4096;

export interface SnapshotPlace {
  /** In Unix seconds. No two have the same. */
  time: number;
  /** From the volume's root, to the snapshot's copy of that root. */
  path: string;
}

/** Those in `folder` that have the share's own folder, the newest first. Throws a VolumeError. */
export async function listSnapshots(config: ShareConfig, folder: string, disk: Disk): Promise<SnapshotPlace[]> {
  const { root } = await openRoot({ ...config, subPath: folder, readOnly: true }, disk);
  const places: SnapshotPlace[] = [];
  try {
    for (const name of await root.list("")) {
      const place = await describe(root, name, config.subPath).catch(ignoring(...OUT_OF_REACH, Errno.ESTALE));
      if (place) places.push({ ...place, path: join(folder, place.path) });
    }
  } finally {
    await root.close();
  }
  // A client names a snapshot by its second.
  places.sort((a, b) => a.time - b.time || (a.path < b.path ? -1 : 1));
  places.forEach((place, at) => (place.time = Math.max(place.time, (places[at - 1]?.time ?? -Infinity) + 1)));
  return places.reverse();
}

/** `path` is from the share's root. */
export function isInSnapshot({ previousVersions, subPath }: ShareConfig, path: string): boolean {
  return path !== "" && !!previousVersions && join(subPath, path).startsWith(join(previousVersions.folder, "/"));
}

async function describe(root: Root, name: string, subPath: string): Promise<SnapshotPlace> {
  const named = timeInName(name);
  // snapper keeps each snapshot in a numbered folder, beside a description.
  const isSnapper = /^\d+$/.test(name) && (await hasFolder(root, `${name}/snapshot`));
  const path = isSnapper ? `${name}/snapshot` : name;
  await (await root.open(join(path, subPath), O_PATH | O_DIRECTORY)).close();
  const time = named ?? (isSnapper ? await quietly(() => snapperTime(root, name)) : undefined);
  return { path, time: time ?? (await timeOnDisk(root, path)) };
}

export async function hasFolder(root: Root, path: string): Promise<boolean> {
  const folder = await root.open(path, O_PATH | O_DIRECTORY).catch(ignoring(...OUT_OF_REACH));
  await folder?.close();
  return folder !== undefined;
}

async function snapperTime(root: Root, name: string): Promise<number | undefined> {
  const file = await root.open(`${name}/info.xml`, O_PATH | O_NOFOLLOW);
  try {
    await file.call("metadata", (job, fd) => job.add("reopen", fd, O_RDONLY));
    const bytes = Buffer.alloc(SMALL_TEXT);
    const length = await file.call("read", (job, fd) => job.add("read", fd, 0), bytes);
    return timeInName(/<date>([^<]*)</.exec(bytes.toString("latin1", 0, length))?.[1] ?? "");
  } finally {
    await file.close();
  }
}

/** A snapshot's top has the times of the folder that it copies, so btrfs and CephFS are asked for its own. */
async function timeOnDisk(root: Root, path: string): Promise<number> {
  const top = await root.open(path, O_RDONLY | O_DIRECTORY);
  try {
    const { inode, modified } = await examine(top);
    const own = await quietly(() => (inode === Subvolume.TOP_INODE ? btrfsTime(top) : cephTime(top)));
    return own || Number(toUnix(modified).seconds);
  } finally {
    await top.close();
  }
}

async function btrfsTime(top: Descriptor): Promise<number> {
  return top.run("metadata", (job, fd) => {
    const room = job.room(Subvolume.SIZE);
    const step = job.add("subvolumeInfo", fd, room);
    return () => {
      check(job, step);
      return Number(job.bytes(room).readBigUInt64LE(Subvolume.CREATED));
    };
  });
}

async function cephTime(top: Descriptor): Promise<number> {
  const bytes = Buffer.alloc(SMALL_TEXT);
  const length = await top.call("metadata", (job, fd) => job.add("getXattr", fd, "ceph.snap.btime"), bytes);
  return Number.parseInt(bytes.toString("latin1", 0, length), 10);
}
