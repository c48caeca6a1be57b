/** Opening a share's folder, and saying why it cannot be served. */
import { realpath } from "node:fs/promises";
import { join } from "node:path";
import type { ShareConfig } from "../../crds/config.ts";
import type { ShareProblem } from "../../crds/report.ts";
import { Errno, O_DIRECTORY, O_PATH, R_OK, W_OK, X_OK } from "../native/flags.ts";
import { Job } from "../native/job.ts";
import type { Disk } from "./disk.ts";
import { check, DiskError, hasErrno } from "./errors.ts";
import { examine } from "./examine.ts";
import { Root } from "./root.ts";

const NO_OPENAT2 =
  "the system call openat2 is missing: either Linux is older than 5.6, or a sandbox leaves it out, such as an older gVisor or seccomp profile";

const explanations = new Map([
  [Errno.ENOENT, "it does not exist"],
  [Errno.ENOTDIR, "it is not a folder"],
  [Errno.ELOOP, "storage.subPath leads through a symbolic link"],
  [Errno.EROFS, "it does not exist, and the volume is mounted read-only"],
  [Errno.ENOSYS, NO_OPENAT2],
  [Errno.EPERM, `the operation is not permitted, by the volume or because ${NO_OPENAT2}`],
  [Errno.ESTALE, "its file server no longer knows it (a stale handle): restart the pod, so that it is mounted again"],
]);

/** Why a share's folder cannot be served. */
export class VolumeError extends Error {
  readonly problem: ShareProblem;

  constructor(problem: ShareProblem) {
    super(problem.message);
    this.problem = problem;
  }
}

/** A missing `subPath` is made, unless the share is read-only. Throws a VolumeError. */
export async function openRoot(config: ShareConfig, disk: Disk): Promise<{ root: Root; rootPath: string }> {
  const { volumePath, subPath } = config;
  const job = new Job();
  const step = job.add("openAbsolute", volumePath, O_PATH | O_DIRECTORY);
  let mount: Root | undefined;
  try {
    await disk.start("metadata", job, "long");
    const top = new Root(
      disk,
      job.finish(() => check(job, step)),
    );
    mount = top;
    const root = await Root.beneath(top, subPath).catch(async (error: unknown) => {
      if (!hasErrno(error, Errno.ENOENT) || config.readOnly) throw error;
      await top.makeDirectories(subPath, config.directoryMode);
      return Root.beneath(top, subPath);
    });
    const problem = await denied(root, config, R_OK | X_OK);
    if (!problem) return { root, rootPath: join(await realpath(volumePath), subPath) };
    await root.close();
    throw new VolumeError(problem);
  } catch (error) {
    if (!(error instanceof DiskError)) throw error;
    const problem =
      mount && hasErrno(error, Errno.EACCES)
        ? await denied(mount, config, X_OK | (subPath && !config.readOnly ? W_OK : R_OK))
        : undefined;
    throw new VolumeError(problem ?? unavailable(config, error));
  } finally {
    await mount?.close();
  }
}

export async function diagnose(root: Root, config: ShareConfig): Promise<ShareProblem | undefined> {
  try {
    return await denied(root, config, config.readOnly ? R_OK | X_OK : W_OK | X_OK);
  } catch (error) {
    if (error instanceof DiskError) return unavailable(config, error);
    throw error;
  }
}

async function denied(folder: Root, config: ShareConfig, rights: number): Promise<ShareProblem | undefined> {
  try {
    await folder.call("metadata", (job, fd) => job.add("access", fd, rights));
    return undefined;
  } catch (error) {
    if (!hasErrno(error, Errno.EACCES, Errno.EROFS)) throw error;
    if (hasErrno(error, Errno.EROFS)) {
      const message = `cannot write to ${pathOf(config)}: the volume is mounted read-only; set readOnly: true on the share`;
      return { reason: "VolumeUnavailable", message };
    }
    const { uid, gid, mode: fullMode } = await examine(folder);
    const mode = fullMode & 0o7777;
    const owner = `it belongs to uid ${uid} and gid ${gid} with mode ${mode.toString(8)}`;
    const message = `cannot ${rights & W_OK ? "write to" : "read"} ${pathOf(config)}: ${owner}, and the server runs as uid ${process.getuid?.()}`;
    return { reason: "VolumeNotWritable", message, uid, gid, mode };
  }
}

function unavailable(config: ShareConfig, error: DiskError): ShareProblem {
  const reason = explanations.get(error.errno) ?? (hasErrno(error, Errno.EACCES) ? "permission denied" : error.message);
  return { reason: "VolumeUnavailable", message: `cannot serve ${pathOf(config)}: ${reason}` };
}

function pathOf({ volumePath, subPath }: ShareConfig): string {
  return join(volumePath, subPath);
}
