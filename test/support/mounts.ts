/** Real file systems to break. Mounting takes root, or sudo without a password. */
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { makeTempFolder, projectRoot } from "./process.ts";
import { asRoot, spawnAsRoot } from "./root.ts";
import { serverUser } from "./user.ts";

const MIB = 1024 * 1024;
const SLOW_VOLUME = join(projectRoot, "test/support/slow-volume.c");
const SLOW_MICROSECONDS = 500;

/** Says when to unmount. The default is when the test ends. */
type Until = (unmount: () => Promise<void>) => void;

function mount(parent: string, args: string[], until?: Until): string {
  return mountBy(parent, (folder) => asRoot("mount", ...args, folder), until);
}

function mountBy(parent: string, attach: (folder: string) => unknown, until: Until = onTestFinished): string {
  const folder = join(parent, "mount");
  mkdirSync(folder);
  attach(folder);
  // It also cleans up after a test process that was killed, whose end closes the pipe.
  const script = 'read -r _; fsfreeze --unfreeze "$0"; umount --lazy "$0"';
  const cleaner = spawnAsRoot(["sh", "-c", script, folder], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  until(async () => {
    cleaner.stdin?.end();
    await once(cleaner, "exit");
    rmSync(parent, { recursive: true, force: true });
  });
  asRoot("chown", `${serverUser.uid}:${serverUser.gid}`, folder);
  asRoot("chmod", "777", folder);
  return folder;
}

/** ramfs has no xattrs, no birth times and no fallocate. */
export function mountMemory(type: "tmpfs" | "ramfs", options = "rw"): string {
  return mount(makeTempFolder(), ["-t", type, "-o", options, type]);
}

/** A FUSE view of `backing`. As on NFS, inotify does not see what is done behind it. */
export function mountRemote(backing: string, until?: Until): string {
  return mount(makeTempFolder(), ["-t", "fuse.bindfs", backing], until);
}

/** A FUSE view of `backing` that stands in for a network volume: each call waits, and attributes are cached. */
export function mountSlow(backing: string, until?: Until): string {
  const parent = makeTempFolder();
  const program = join(parent, "slow-volume");
  execFileSync("sh", ["-c", 'cc "$0" -o "$1" $(pkg-config --cflags --libs fuse3)', SLOW_VOLUME, program]);
  return mountBy(parent, (folder) => asRoot(program, backing, folder, String(SLOW_MICROSECONDS)), until);
}

export function mountDisk(
  type: "ext4" | "xfs" | "btrfs",
  mkfsOptions: string[] = [],
): { folder: string; image: string } {
  const parent = makeTempFolder();
  const image = join(parent, "image");
  writeFileSync(image, "");
  truncateSync(image, (type === "ext4" ? 16 : 300) * MIB);
  asRoot(`mkfs.${type}`, "-q", ...mkfsOptions, image);
  return { folder: mount(parent, ["-o", "loop", image]), image };
}

/** NTFS through FUSE. It finds a name under any spelling, and lists it in lower case. */
export function mountCaseless(): string {
  const parent = makeTempFolder();
  const image = join(parent, "image");
  writeFileSync(image, "");
  truncateSync(image, 16 * MIB);
  asRoot("sh", "-c", 'mkfs.ntfs --force --fast --quiet "$0" 2>/dev/null', image);
  return mount(parent, ["-t", "lowntfs-3g", "-o", "ignore_case", image]);
}
