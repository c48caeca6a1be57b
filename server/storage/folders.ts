import { Errno, O_NOFOLLOW, O_PATH, StatxAttribute } from "../native/flags.ts";
import { Examine, type FileRecord } from "../native/record.ts";
import { check } from "./errors.ts";
import { addExamine } from "./examine.ts";
import type { FileStat } from "./file-stat.ts";
import { examineFolder, statOfRecord } from "./opening.ts";
import type { Volume } from "./volume.ts";

/** As many as a job has steps for. */
const PER_JOB = 4;
const MISSING = [Errno.ENOENT, Errno.ENOTDIR, Errno.ELOOP];

export interface Folder {
  path: string;
  /** It may turn out to be no folder. */
  stat: FileStat;
  mode: number;
  /** Whether something is mounted here. It may be another part of the same file system, and no rename crosses it. */
  isMount: boolean;
}

/** Examines several folders in few trips. One that is missing is undefined. */
export async function examineFolders(volume: Volume, paths: string[]): Promise<(Folder | undefined)[]> {
  const folders: (Folder | undefined)[] = [];
  while (folders.length < paths.length) {
    const batch = paths.slice(folders.length, folders.length + PER_JOB);
    const records = await volume.root.run("metadata", (job, root) => {
      const readers = batch.map((path) => {
        const fd = job.add("open", root, path || ".", O_PATH | O_NOFOLLOW, 0);
        const record = addExamine(job, fd, Examine.THOROUGH);
        job.add("close", fd);
        return (): FileRecord | undefined | null => {
          if (MISSING.includes(-job.result(fd))) return null;
          check(job, fd);
          return record();
        };
      });
      return () => readers.map((read) => read());
    });
    for (const [index, path] of batch.entries()) {
      const record = records[index] === null ? undefined : (records[index] ?? (await examineFolder(volume.root, path)));
      folders.push(
        record && {
          path,
          stat: await statOfRecord(volume, record, path),
          mode: record.mode & 0o3777,
          isMount: (record.attributes & StatxAttribute.MOUNT_ROOT) !== 0,
        },
      );
    }
  }
  return folders;
}
