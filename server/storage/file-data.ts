import { orElse, type Soon } from "../async/soon.ts";
import { Errno, FALLOC_FL_KEEP_SIZE, FALLOC_FL_PUNCH_HOLE, RWF_DSYNC, Seek, UTIME_OMIT } from "../native/flags.ts";
import type { Fd, Job, JobLength, Step } from "../native/job.ts";
import { type FileTime, toUnix } from "../wire/filetime.ts";
import { type Content, copyThroughMemory, type Range, type WriteMode, writeZeros } from "./content.ts";
import type { AddStep, Descriptor } from "./descriptor.ts";
import type { DiskWork } from "./disk.ts";
import { DiskError, ignoring } from "./errors.ts";
import { examine } from "./examine.ts";
import { entryStatOf } from "./file-stat.ts";
import { readSpace } from "./file-system.ts";

const LARGEST_BRIEF_TRANSFER = 64 * 1024;

/** The data of a regular file. */
export class FileData implements Content {
  readonly descriptor: Descriptor;

  constructor(descriptor: Descriptor) {
    this.descriptor = descriptor;
  }

  read(into: Buffer, offset: number): Soon<number> {
    const length = into.length > LARGEST_BRIEF_TRANSFER ? "long" : "brief";
    return this.descriptor.call("read", (job, fd) => job.add("read", fd, offset), into, length);
  }

  write(data: Buffer, offset: number, { sync, keepTime }: WriteMode = {}): Soon<number> {
    const add = (job: Job, fd: number): Step => {
      const written = job.add("write", fd, offset, sync ? RWF_DSYNC : 0);
      if (keepTime !== undefined) addSetTimes(job, fd, undefined, keepTime);
      return written;
    };
    return this.change("write", add, data, sync || data.length > LARGEST_BRIEF_TRANSFER ? "long" : "brief");
  }

  async length(): Promise<{ size: number; allocationSize: number }> {
    const { size, allocationSize } = entryStatOf(await examine(this.descriptor));
    return { size, allocationSize };
  }

  async truncate(size: number): Promise<void> {
    await this.change("write", (job, fd) => job.add("truncate", fd, size));
  }

  async allocate(size: number): Promise<void> {
    if (size === 0) return;
    // A call that runs out of space keeps what it had taken, which would leave the volume full.
    const { availableBytes, totalBytes } = await readSpace(this.descriptor);
    if (totalBytes > 0 && size > availableBytes && size > availableBytes + (await this.length()).allocationSize) {
      throw new DiskError(Errno.ENOSPC);
    }
    await this.#allocate(FALLOC_FL_KEEP_SIZE, { offset: 0, length: size });
  }

  async zero(range: Range, free: boolean): Promise<void> {
    const punched = await this.#allocate(FALLOC_FL_KEEP_SIZE | FALLOC_FL_PUNCH_HOLE, range);
    if (punched === undefined) await writeZeros(this, range);
    else if (!free) await this.#allocate(FALLOC_FL_KEEP_SIZE, range);
  }

  async allocatedRanges({ offset, length }: Range, most: number): Promise<Range[]> {
    const seek = (from: number, whence: number): Soon<number | undefined> =>
      this.descriptor.attempt([Errno.ENXIO], (job, fd) => job.add("seek", fd, 0, from, whence));
    const ranges: Range[] = [];
    for (let at = offset; ranges.length < most; ) {
      const start = await seek(at, Seek.DATA);
      if (start === undefined || start >= offset + length) break;
      at = Math.min((await seek(start, Seek.HOLE)) ?? start, offset + length);
      if (at === start) break;
      ranges.push({ offset: start, length: at - start });
    }
    return ranges;
  }

  /** The kernel shares the blocks where the volume can reflink, and else copies them itself. */
  async copyFrom(source: Content, sourceOffset: number, offset: number, length: number): Promise<number> {
    let done = 0;
    while (source instanceof FileData && done < length) {
      const count = await source.descriptor
        .hold(async (from) =>
          this.change(
            "write",
            (job, to) => job.add("copyRange", from, sourceOffset + done, to, offset + done, length - done),
            undefined,
            "long",
          ),
        )
        .catch(ignoring(Errno.EXDEV, Errno.EINVAL, Errno.ENOTSUP, Errno.ENOSYS));
      if (!count) break;
      done += count;
    }
    return done + (await copyThroughMemory(source, sourceOffset + done, this, offset + done, length - done));
  }

  async flush(): Promise<void> {
    await this.descriptor.call("sync", (job, fd) => job.add("sync", fd), undefined, "long");
  }

  close(): Soon<void> {
    return this.descriptor.close();
  }

  /** Every job that changes the file goes through here. `add` gives the step whose result counts. */
  change(kind: DiskWork, add: AddStep, data?: Buffer, length?: JobLength): Soon<number> {
    return this.descriptor.call(kind, add, data, length);
  }

  /** Gives undefined where the volume cannot. */
  #allocate(mode: number, { offset, length }: Range): Soon<number | undefined> {
    return orElse(
      () => this.change("write", (job, fd) => job.add("allocate", fd, mode, offset, length)),
      ignoring(Errno.ENOTSUP, Errno.ENOSYS),
    );
  }
}

export function addSetTimes(job: Job, fd: Fd, accessed: FileTime | undefined, written: FileTime | undefined): Step {
  const timespec = (time: FileTime | undefined): [number, number] => {
    if (time === undefined) return [0, UTIME_OMIT];
    const { seconds, nanoseconds } = toUnix(time);
    return [Number(seconds), nanoseconds];
  };
  return job.add("setTimes", fd, ...timespec(accessed), ...timespec(written));
}
