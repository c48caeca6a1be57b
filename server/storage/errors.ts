import { orElse, type Soon } from "../async/soon.ts";
import { Errno } from "../native/flags.ts";
import type { Job, Step } from "../native/job.ts";
import { SmbError, Status } from "../wire/status.ts";

const statuses = new Map<number, number>([
  [Errno.EACCES, Status.ACCESS_DENIED],
  [Errno.EPERM, Status.ACCESS_DENIED],
  [Errno.EBADF, Status.ACCESS_DENIED],
  [Errno.ENOENT, Status.OBJECT_NAME_NOT_FOUND],
  [Errno.ESTALE, Status.FILE_INVALID],
  [Errno.ENOTDIR, Status.OBJECT_PATH_NOT_FOUND],
  [Errno.ELOOP, Status.OBJECT_PATH_NOT_FOUND],
  [Errno.EEXIST, Status.OBJECT_NAME_COLLISION],
  [Errno.EISDIR, Status.FILE_IS_A_DIRECTORY],
  [Errno.ENOTEMPTY, Status.DIRECTORY_NOT_EMPTY],
  [Errno.ENAMETOOLONG, Status.OBJECT_NAME_INVALID],
  [Errno.EILSEQ, Status.OBJECT_NAME_INVALID],
  [Errno.ENOSPC, Status.DISK_FULL],
  [Errno.EDQUOT, Status.DISK_FULL],
  [Errno.EFBIG, Status.DISK_FULL],
  [Errno.EROFS, Status.MEDIA_WRITE_PROTECTED],
  [Errno.EMFILE, Status.TOO_MANY_OPENED_FILES],
  [Errno.ENFILE, Status.TOO_MANY_OPENED_FILES],
  [Errno.EMLINK, Status.TOO_MANY_LINKS],
  [Errno.EXDEV, Status.NOT_SAME_DEVICE],
  [Errno.ENOMEM, Status.NO_MEMORY],
  [Errno.EINVAL, Status.INVALID_PARAMETER],
  [Errno.ENOTSUP, Status.NOT_SUPPORTED],
  [Errno.EBUSY, Status.SHARING_VIOLATION],
  [Errno.ETXTBSY, Status.SHARING_VIOLATION],
  [Errno.ETIMEDOUT, Status.IO_TIMEOUT],
  [Errno.EIO, Status.IO_DEVICE_ERROR],
]);

/** Of two names for one number, the first is the usual one. */
const names = new Map(
  Object.entries(Errno)
    .toReversed()
    .map(([name, errno]) => [errno, name]),
);

/** Takes a failure that no client can be told of. */
export type Report = (what: string, error: unknown) => void;

/** A system call's failure, with the status that a client gets for it. */
export class DiskError extends SmbError {
  readonly errno: number;

  constructor(errno: number) {
    super(statuses.get(errno) ?? Status.UNEXPECTED_IO_ERROR, names.get(errno) ?? `errno ${errno}`);
    this.errno = errno;
  }
}

export function hasErrno(error: unknown, ...errnos: number[]): boolean {
  return error instanceof DiskError && errnos.includes(error.errno);
}

/** For `catch`: these failures give undefined, and any other goes on. */
export function ignoring(...errnos: number[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasErrno(error, ...errnos)) throw error;
  };
}

/**
 * For work that goes by a path. A network volume may have cached a name that another machine has since removed or given
 * to another file. The failure makes it look again.
 */
export function retryingStale<T>(work: () => Soon<T>): Soon<T> {
  return orElse(work, (error) => {
    ignoring(Errno.ESTALE)(error);
    return orElse(work, (again) => {
      throw hasErrno(again, Errno.ESTALE) ? new DiskError(Errno.ENOENT) : again;
    });
  });
}

/** Throws the first failure among `steps`, or gives the last one's result. */
export function check(job: Job, ...steps: Step[]): number {
  let result = 0;
  for (let index = 0; index < steps.length; index++) {
    result = job.result(steps[index] as Step);
    if (result < 0) throw new DiskError(-result);
  }
  return result;
}
