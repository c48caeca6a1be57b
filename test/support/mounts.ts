/** Real file systems to break. Mounting takes root, or sudo without a password. */
import { once } from "node:events";
import { mkdirSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { makeTempFolder } from "./process.ts";
import { asRoot, spawnAsRoot } from "./root.ts";
import { serverUser } from "./user.ts";

const MIB = 1024 * 1024;

function mount(parent: string, args: string[]): string {
  const folder = join(parent, "mount");
  mkdirSync(folder);
  asRoot("mount", ...args, folder);
  // It also cleans up after a test process that was killed, whose end closes the pipe.
  const script = 'read -r _; fsfreeze --unfreeze "$0"; umount --lazy "$0"';
  const cleaner = spawnAsRoot(["sh", "-c", script, folder], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  onTestFinished(async () => {
    cleaner.stdin.end();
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
export function mountRemote(backing: string): string {
  return mount(makeTempFolder(), ["-t", "fuse.bindfs", backing]);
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
