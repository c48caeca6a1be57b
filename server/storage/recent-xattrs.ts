/**
 * On a network volume, a file's xattrs take a round trip to list and one more for each value, and requests come in
 * runs: each open needs those of its folder, and a query follows most opens. So what was read a moment ago is used again,
 * if the file's change time has not moved. An open always reads its own file's afresh.
 */
import { performance } from "node:perf_hooks";
import type { Fd, Job } from "../native/job.ts";
import type { Xattrs } from "../native/record.ts";
import { addExamine, addGlance, type ReadRecord } from "./examine.ts";
import { keyOf } from "./file-stat.ts";
import { type FileSystem, MOMENT_MS } from "./file-system.ts";

interface Memory {
  /** When its job began, or when it was forgotten. */
  at: number;
  /** `changed` is absent after a new entry of ours in this folder, which explains the next change time. */
  known?: { xattrs: Xattrs | undefined; changed: bigint | undefined };
}

const MAX_FILES = 64;

/** By key and of all shares, the oldest first. */
const memories = new Map<string, Memory>();
/** The time of the newest memory that has had to make room. */
let horizon = 0;

/** A job that began before a change of ours may end after it, so only a newer memory counts. */
function keep(key: string, memory: Memory): void {
  if (memory.at < Math.max(horizon, memories.get(key)?.at ?? 0)) return;
  memories.delete(key);
  memories.set(key, memory);
  for (const [oldest, { at }] of memories) {
    if (memories.size <= MAX_FILES) break;
    memories.delete(oldest);
    horizon = Math.max(horizon, at);
  }
}

/** A file in a snapshot may have the key of the live one. */
const isRemembered = ({ isLocal, snapshot }: FileSystem): boolean => !isLocal && !snapshot;

/** A sidecar's values get added to a record's own. */
const copyOf = (xattrs: Xattrs | undefined): Xattrs | undefined => xattrs && new Map(xattrs);

/** As `addExamine`, and remembers the xattrs. */
export function addRemembering(job: Job, fd: Fd, fileSystem: FileSystem, how?: number): ReadRecord {
  const read = addExamine(job, fd, how);
  if (!isRemembered(fileSystem)) return read;
  const at = performance.now();
  return () => {
    const record = read();
    if (record) keep(keyOf(record), { at, known: { xattrs: copyOf(record.xattrs), changed: record.changed } });
    return record;
  };
}

/** As `addExamine`, with the xattrs that are remembered. If none are, its reader gives undefined too. */
export function addRecalling(job: Job, fd: Fd, fileSystem: FileSystem, how?: number): ReadRecord {
  if (!isRemembered(fileSystem)) return addExamine(job, fd, how);
  const glance = addGlance(job, fd, how);
  return () => {
    const record = glance();
    const { at = 0, known } = (record && memories.get(keyOf(record))) ?? {};
    if (!record || !known || performance.now() - at >= MOMENT_MS) return undefined;
    known.changed ??= record.changed;
    if (known.changed !== record.changed) return undefined;
    record.xattrs = copyOf(known.xattrs);
    return record;
  };
}

export function noteNewEntry(folderKey: string): void {
  const known = memories.get(folderKey)?.known;
  if (known) known.changed = undefined;
}

/** After a change of ours to a file's xattrs, which a coarse change time may not show. */
export function forgetXattrs(key: string): void {
  keep(key, { at: performance.now() });
}
