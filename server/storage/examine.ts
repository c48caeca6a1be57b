import { andThen, quietly, type Soon } from "../async/soon.ts";
import { Errno } from "../native/flags.ts";
import type { Fd, Job, Room, Step } from "../native/job.ts";
import { Examine, type FileRecord, readRecord, RECORD_SIZE } from "../native/record.ts";
import type { Descriptor } from "./descriptor.ts";
import { check, DiskError } from "./errors.ts";

/** Longer xattrs are read only on demand, and we write none that is. */
export const LONGEST_VALUE = 2048;
const USUAL_ROOM = 8 * 1024;
export const LARGEST_RECORD = 1024 * 1024;

export type ReadRecord = () => FileRecord | undefined;

/** Adds a step that examines `fd`. Its reader gives undefined if the file has too many xattrs for the usual room. */
export function addExamine(job: Job, fd: Fd, how: number = Examine.PLAIN): ReadRecord {
  const room = job.room(USUAL_ROOM);
  const step = job.add("examine", fd, room, LONGEST_VALUE, how);
  return () => (job.result(step) === -Errno.ERANGE ? undefined : checked(recordIn(job, room, step)));
}

/** Adds a step that examines `fd` without its xattrs. Its reader gives undefined on any failure. */
export function addGlance(job: Job, fd: Fd, how: number = Examine.PLAIN): ReadRecord {
  const room = job.room(RECORD_SIZE);
  const step = job.add("examine", fd, room, 0, how);
  return () => {
    const record = job.result(step) < 0 ? undefined : recordIn(job, room, step);
    return record?.failure === 0 ? record : undefined;
  };
}

/**
 * Adds a step that examines `fd`, and takes the xattrs from `early`, which may have come from a cache. Its reader gives
 * undefined if the file has changed since.
 */
export function addRefreshing(job: Job, fd: Fd, how: number, early: ReadRecord): ReadRecord {
  const room = job.room(RECORD_SIZE);
  const step = job.add("examine", fd, room, 0, how);
  return () => {
    const [record, before] = [checked(recordIn(job, room, step)), early()];
    if (before?.changed !== record.changed) return undefined;
    record.xattrs = before.xattrs;
    return record;
  };
}

/** A glance that nothing waits for, and that never fails. */
export async function glanceAt(descriptor: Descriptor): Promise<FileRecord | undefined> {
  return quietly(() => descriptor.run("metadata", addGlance, undefined, "long"));
}

export function examine(descriptor: Descriptor, how: number = Examine.PLAIN): Soon<FileRecord> {
  const usual = descriptor.run("metadata", (job, fd) => addExamine(job, fd, how));
  return andThen(usual, (record) => record ?? examineLarge(descriptor, how));
}

async function examineLarge(descriptor: Descriptor, how: number): Promise<FileRecord> {
  const bytes = Buffer.allocUnsafeSlow(LARGEST_RECORD);
  await descriptor.call("metadata", (job, fd) => job.add("examine", fd, job.room(0), LONGEST_VALUE, how), bytes);
  return checked(readRecord(bytes));
}

function recordIn(job: Job, { offset }: Room, step: Step): FileRecord {
  check(job, step);
  return readRecord(job.memory.bytes, job.memory.view, offset);
}

function checked(record: FileRecord): FileRecord {
  if (record.failure !== 0) throw new DiskError(record.failure);
  return record;
}
