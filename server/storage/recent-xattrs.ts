/**
 * On a network volume, a file's xattrs take a round trip to list and one more for each value, and requests come in
 * runs: each open needs those of its folder, and a query follows most opens. So what was read a moment ago is used again,
 * if the file's change time has not moved. An open always reads its own file's afresh.
 */
import { performance } from "node:perf_hooks";
import type { Fd, Job } from "../native/job.ts";
import type { FileRecord, Xattrs } from "../native/record.ts";
import { addExamine, addGlance } from "./examine.ts";
import { keyOf } from "./file-stat.ts";
import { type FileSystem, MOMENT_MS } from "./file-system.ts";

interface Memory {
  xattrs: Xattrs | undefined;
  /** Absent after a new entry of ours in this folder, which explains the next one. */
  changed: bigint | undefined;
  readAt: number;
}

type ReadRecord = () => FileRecord | undefined;

const MAX_FILES = 64;

/** By key and of all shares, the oldest first. */
const memories = new Map<string, Memory>();
let forgottenAt = 0;

/** A file in a snapshot may have the key of the live one. */
const isRemembered = ({ isLocal, snapshot }: FileSystem): boolean => !isLocal && !snapshot;

/** A sidecar's values get added to a record's own. */
const copyOf = (xattrs: Xattrs | undefined): Xattrs | undefined => xattrs && new Map(xattrs);

/** As `addExamine`, and remembers the xattrs. */
export function addRemembering(job: Job, fd: Fd, fileSystem: FileSystem, how?: number): ReadRecord {
  const read = addExamine(job, fd, how);
  if (!isRemembered(fileSystem)) return read;
  const readAt = performance.now();
  return () => {
    const record = read();
    if (!record) return undefined;
    memories.delete(keyOf(record));
    // A change of ours may have overtaken the job.
    if (readAt > forgottenAt)
      memories.set(keyOf(record), { xattrs: copyOf(record.xattrs), changed: record.changed, readAt });
    if (memories.size > MAX_FILES) memories.delete(memories.keys().next().value as string);
    return record;
  };
}

/** As `addExamine`, with the xattrs that are remembered. If none are, its reader gives undefined too. */
export function addRecalling(job: Job, fd: Fd, fileSystem: FileSystem, how?: number): ReadRecord {
  if (!isRemembered(fileSystem)) return addExamine(job, fd, how);
  const glance = addGlance(job, fd, how);
  return () => {
    const record = glance();
    const memory = record && memories.get(keyOf(record));
    if (!memory || performance.now() - memory.readAt >= MOMENT_MS) return undefined;
    memory.changed ??= record.changed;
    if (memory.changed !== record.changed) return undefined;
    record.xattrs = copyOf(memory.xattrs);
    return record;
  };
}

export function noteNewEntry(folderKey: string): void {
  const memory = memories.get(folderKey);
  if (memory) memory.changed = undefined;
}

/** After a change of ours to a file's xattrs, which a coarse change time may not show. */
export function forgetXattrs(key: string): void {
  memories.delete(key);
  forgottenAt = performance.now();
}
