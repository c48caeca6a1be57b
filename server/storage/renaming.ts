/** Moving, adding and removing the names of a volume's files. */
import { randomUUID } from "node:crypto";
import { AT_REMOVEDIR, Errno, O_NOFOLLOW, O_PATH, RENAME_NOREPLACE, S_IFDIR, S_IFMT } from "../native/flags.ts";
import type { Fd, Job, Step } from "../native/job.ts";
import type { FileRecord } from "../native/record.ts";
import type { DiskFile } from "./disk-file.ts";
import { check, DiskError, hasErrno, ignoring } from "./errors.ts";
import { addGlance } from "./examine.ts";
import { inodeOf } from "./file-stat.ts";
import { watchedFile } from "./outside-changes.ts";
import { childOf, LINK_PREFIX, leafOf, parentOf } from "./paths.ts";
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
  const attempt = (flags: number): Promise<FileRecord | undefined> =>
    root.inParent(from, (job, folder, name, rootFd) => {
      const target = addOpenFolder(job, rootFd, parentOf(to));
      const replaced = job.add("open", target, leafOf(to), O_PATH | O_NOFOLLOW, 0);
      const same = addExpectInode(job, folder, name, key);
      const renamed = job.after(same).add("rename", folder, name, target, leafOf(to), flags);
      const left = addGlance(job, replaced);
      job.add("close", replaced);
      job.add("close", target);
      return () => {
        check(job, target, same, renamed);
        return left();
      };
    });
  const replaced = await byName(key, () =>
    attempt(replace ? 0 : RENAME_NOREPLACE).catch(async (error: unknown) => {
      // NFS and some FUSE volumes cannot refuse to replace.
      if (replace || !hasErrno(error, Errno.EINVAL)) throw error;
      if (
        (await root.open(to, O_PATH | O_NOFOLLOW).then((it) => it.close().then(() => true), ignoring(Errno.ENOENT))) ===
        true
      ) {
        throw new DiskError(Errno.EEXIST);
      }
      return attempt(0);
    }),
  );
  await forget(sidecars, replaced);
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
    const fd = job.add("open", folder, name, O_PATH | O_NOFOLLOW, 0);
    const same = addExpectInode(job, folder, name, key);
    const asFile = job.after(same).add("unlink", folder, name, 0);
    const stillThere = addExpectInode(job.unless(asFile), folder, name, key);
    const asFolder = job.after(stillThere).add("unlink", folder, name, AT_REMOVEDIR);
    const left = addGlance(job, fd);
    job.add("close", fd);
    return () => {
      const record = left();
      check(job, same, ((record?.mode ?? 0) & S_IFMT) === S_IFDIR ? asFolder : asFile);
      return record;
    };
  });
  await forget(sidecars, removed);
}

async function forget(sidecars: Sidecars, record: FileRecord | undefined): Promise<void> {
  if (record?.links === 0) await sidecars.remove(record);
}

function addExpectInode(job: Job, folder: Fd, name: string, key: string): Step {
  const inode = inodeOf(key);
  return job.add("expectInode", folder, name, Number(inode >> 32n), Number(inode & 0xffffffffn));
}

function byName<T>(key: string, work: () => Promise<T>): Promise<T> {
  return watchedFile(key)?.changeByName(work) ?? work();
}
