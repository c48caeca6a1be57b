/** Moving, adding and removing the names of a volume's files. */
import { randomUUID } from "node:crypto";
import { AT_REMOVEDIR, Errno, O_NOFOLLOW, O_PATH, RENAME_NOREPLACE, S_IFDIR, S_IFMT } from "../native/flags.ts";
import type { Fd, Job, Step } from "../native/job.ts";
import { Examine, type FileRecord } from "../native/record.ts";
import type { DiskFile } from "./disk-file.ts";
import { check, DiskError, hasErrno } from "./errors.ts";
import { addGlance } from "./examine.ts";
import { inodeOf, keyOf } from "./file-stat.ts";
import { watchedFile } from "./outside-changes.ts";
import { childOf, leafOf, LINK_PREFIX, parentOf } from "./paths.ts";
import { addOpenFolder } from "./root.ts";
import type { Sidecars } from "./sidecars.ts";
import type { Volume } from "./volume.ts";

/** Fails if `from` is no longer the file `key`. */
export async function renameEntry(
  { root, state, sidecars }: Volume,
  from: string,
  to: string,
  { replace, key }: { replace: boolean; key: string },
): Promise<void> {
  state.checkWritable();
  const attempt = async (flags: number, onlyIfFree = false): Promise<FileRecord | undefined> =>
    root.inParent(from, (job, folder, name, rootFd) => {
      const target = addOpenFolder(job, rootFd, parentOf(to));
      // This makes NFS forget that it had found the name free, if another machine has changed the folder since.
      if (onlyIfFree) addGlance(job, target, Examine.FRESH);
      const [taken, replaced] = addGlanceAt(job, target, leafOf(to));
      const same = addExpectInode(onlyIfFree ? job.unless(taken) : job, folder, name, key);
      const renamed = job.after(same).add("rename", folder, name, target, leafOf(to), flags);
      job.add("close", target);
      return () => {
        if (onlyIfFree && job.result(taken) >= 0) throw new DiskError(Errno.EEXIST);
        check(job, target, same, renamed);
        return replaced();
      };
    });
  const replaced = await byName(key, () =>
    attempt(replace ? 0 : RENAME_NOREPLACE).catch((error: unknown) => {
      // NFS and some FUSE volumes cannot refuse to replace.
      if (replace || !hasErrno(error, Errno.EINVAL, Errno.ENOSYS, Errno.ENOTSUP)) throw error;
      return attempt(0, true);
    }),
  );
  if (replaced && keyOf(replaced) !== key) await forget(sidecars, replaced);
}

export async function linkEntry(
  volume: Volume,
  file: DiskFile,
  key: string,
  to: string,
  { replace }: { replace: boolean },
): Promise<void> {
  const { root, state } = volume;
  state.checkWritable();
  // Linux cannot link over a name, so the link is made beside it and renamed.
  const path = replace ? childOf(parentOf(to), LINK_PREFIX + randomUUID()) : to;
  await byName(key, () =>
    file.descriptor.hold((fd) => root.callInParent(path, (job, folder, name) => job.add("link", fd, folder, name))),
  );
  if (!replace) return;
  try {
    await renameEntry(volume, path, to, { replace, key });
  } finally {
    await root.unlink(path);
  }
}

/** Fails if `path` is no longer the file `key`. */
export async function removeEntry({ root, state, sidecars }: Volume, path: string, key: string): Promise<void> {
  state.checkWritable();
  const removed = await root.inParent(path, (job, folder, name) => {
    const [, before] = addGlanceAt(job, folder, name);
    const same = addExpectInode(job, folder, name, key);
    const asFile = job.after(same).add("unlink", folder, name, 0);
    const stillThere = addExpectInode(job.unless(asFile), folder, name, key);
    const asFolder = job.after(stillThere).add("unlink", folder, name, AT_REMOVEDIR);
    return () => {
      const record = before();
      if (job.result(asFolder) < 0) check(job, same, record && isFolder(record) ? asFolder : asFile);
      return record;
    };
  });
  if (removed) await forget(sidecars, removed);
}

/**
 * Looks at a file before its name goes. Afterwards FUSE cannot be asked, and NFS would have kept the file under a silly
 * name for as long as we held it. The step fails if there is no such name.
 */
function addGlanceAt(job: Job, folder: Fd, name: string): [Step, () => FileRecord | undefined] {
  const fd = job.add("open", folder, name, O_PATH | O_NOFOLLOW, 0);
  const record = addGlance(job, fd, Examine.FRESH);
  job.add("close", fd);
  return [fd, record];
}

function isFolder({ mode }: FileRecord): boolean {
  return (mode & S_IFMT) === S_IFDIR;
}

/** `record` is from before the file lost a name. */
async function forget(sidecars: Sidecars, record: FileRecord): Promise<void> {
  if (isFolder(record) || record.links <= 1) await sidecars.retireAll(record);
}

function addExpectInode(job: Job, folder: Fd, name: string, key: string): Step {
  const inode = inodeOf(key);
  return job.add("expectInode", folder, name, Number(inode >> 32n), Number(inode & 0xffffffffn));
}

function byName<T>(key: string, work: () => Promise<T>): Promise<T> {
  return watchedFile(key)?.changeByName(work) ?? work();
}
