/** When a file went to the recycle bin. Its change time would do, if a `chown` or a backup did not set it again. */
import { quietly, type Soon } from "../async/soon.ts";
import { W_OK } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { toUnix } from "../wire/filetime.ts";
import type { DiskFile } from "./disk-file.ts";
import { BINNED, FORMAT_VERSION } from "./xattr-names.ts";

const TIME_SIZE = 6;

/** The change time stands in where this fails. */
export function markBinned(file: DiskFile, unixMs: number): Soon<unknown> {
  const value = Buffer.alloc(1 + TIME_SIZE, FORMAT_VERSION);
  value.writeUIntLE(unixMs, 1, TIME_SIZE);
  return quietly(() => file.change("metadata", (job, fd) => job.add("setXattr", fd, BINNED, value)));
}

/** In Unix milliseconds. A file that cannot be written may have the mark of an earlier stay, so there it does not count. */
export function binnedAt({ xattrs, refused, changed }: FileRecord): number {
  const value = refused & W_OK ? undefined : xattrs?.get(BINNED)?.value;
  if (value?.length === 1 + TIME_SIZE && value[0] === FORMAT_VERSION) return value.readUIntLE(1, TIME_SIZE);
  const { seconds, nanoseconds } = toUnix(changed);
  return Number(seconds) * 1000 + Math.floor(nanoseconds / 1e6);
}
