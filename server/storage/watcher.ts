/** inotify, for the name index, change notification and directory leases. One instance serves the process. */
import { MultiMap } from "../collections/multi-map.ts";
import { decodeName } from "../names/disk-text.ts";
import { Inotify } from "../native/flags.ts";
import { callNow, callOnPool } from "../native/job.ts";
import { check, DiskError } from "./errors.ts";
import { addGlance } from "./examine.ts";
import { keyOf } from "./file-stat.ts";
import { addOpenFolder, type Root } from "./root.ts";

export interface FolderEvent {
  kind: "added" | "removed" | "moved in" | "moved out" | "written" | "attributes";
  name: string;
  isDirectory: boolean;
  /** The same for both halves of a rename. */
  cookie: number;
}

export interface FolderListener {
  event(event: FolderEvent): void;
  /** The folder's own times or attributes have been set. */
  itself?(): void;
  /** Events were dropped, or the folder is gone. */
  lost(reason: "overflow" | "gone"): void;
}

export interface FolderWatch {
  /** The key of the folder that is being watched. */
  key: string;
  close(): void;
}

const kinds = new Map<number, FolderEvent["kind"]>([
  [Inotify.CREATE, "added"],
  [Inotify.DELETE, "removed"],
  [Inotify.MOVED_TO, "moved in"],
  [Inotify.MOVED_FROM, "moved out"],
  [Inotify.MODIFY, "written"],
  [Inotify.ATTRIB, "attributes"],
]);
const NAME_EVENTS = Inotify.CREATE | Inotify.DELETE | Inotify.MOVED_TO | Inotify.MOVED_FROM;
const EVENT_HEADER_SIZE = 16;
const LARGEST_EVENT = EVENT_HEADER_SIZE + 256;
/** A busy folder wakes us this often at most. */
const REST_MS = 25;

const buffer = Buffer.allocUnsafeSlow(64 * 1024);
const listeners = new MultiMap<number, FolderListener>();
let inotify: number | undefined;
let adding = 0;
let draining = false;

/**
 * Tells of what happens once it has returned, and with `content` of writes and attribute changes too.
 * Throws if the kernel has no more watches to give.
 */
export async function watchFolder(
  root: Root,
  path: string,
  content: boolean,
  listener: FolderListener,
): Promise<FolderWatch> {
  const mask = NAME_EVENTS | Inotify.MASK_ADD | Inotify.EXCL_UNLINK | (content ? Inotify.MODIFY | Inotify.ATTRIB : 0);
  adding++;
  try {
    const { id, record } = await root.run("metadata", (job, fd) => {
      const folder = addOpenFolder(job, fd, path);
      const glance = addGlance(job, folder);
      const added = job.add("watchAdd", start(), folder, mask);
      job.add("close", folder);
      return () => ({ id: check(job, folder, added), record: glance() });
    });
    // The folder may have been watched already, and what is queued for the others is no news to this listener.
    drainEvents();
    listeners.add(id, listener);
    return { key: record ? keyOf(record) : "", close: () => leave(id, listener) };
  } finally {
    adding--;
  }
}

function leave(id: number, listener: FolderListener): void {
  if (!listeners.delete(id, listener) || listeners.has(id)) return;
  const remove = (): void => {
    // A watch that is being added may be this very one, which the kernel would hand out again.
    if (adding > 0) setTimeout(remove, REST_MS).unref();
    else if (inotify !== undefined && !listeners.has(id)) callNow((job) => job.add("watchRemove", start(), id));
  };
  remove();
}

/** Delivers what has happened until now. The kernel queues an event before the call that caused it returns. */
export function drainEvents(): void {
  // A listener's work can lead back here, while the buffer is still being read.
  if (draining) return;
  draining = true;
  try {
    deliverAll();
  } finally {
    draining = false;
  }
}

function deliverAll(): void {
  for (let more = inotify !== undefined; more; ) {
    const length = callNow((job) => job.add("readNow", start()), buffer);
    more = length > buffer.length - LARGEST_EVENT;
    for (let at = 0; at < length; at += EVENT_HEADER_SIZE + buffer.readUInt32LE(at + 12)) deliver(at);
  }
}

function deliver(at: number): void {
  const [id, mask] = [buffer.readInt32LE(at), buffer.readUInt32LE(at + 4)];
  if (mask & (Inotify.Q_OVERFLOW | Inotify.IGNORED)) {
    const affected = mask & Inotify.IGNORED ? listeners.take(id) : listeners.all();
    for (const listener of affected) listener.lost(mask & Inotify.IGNORED ? "gone" : "overflow");
    return;
  }
  const kind = kinds.get(mask & ~Inotify.ISDIR);
  if (!kind) return;
  if (buffer.readUInt32LE(at + 12) === 0) {
    for (const listener of listeners.of(id)) listener.itself?.();
    return;
  }
  const name = decodeName(buffer.subarray(at + EVENT_HEADER_SIZE, buffer.indexOf(0, at + EVENT_HEADER_SIZE)));
  const event = { kind, name, isDirectory: (mask & Inotify.ISDIR) !== 0, cookie: buffer.readUInt32LE(at + 8) };
  for (const listener of listeners.of(id)) listener.event(event);
}

function start(): number {
  if (inotify === undefined) {
    const fd = callNow((job) => job.add("watchInit"));
    if (fd < 0) throw new DiskError(-fd);
    inotify = fd;
    listen(inotify);
  }
  return inotify;
}

function listen(fd: number): void {
  void callOnPool((job) => job.add("waitReadable", fd), "endless").then(() => {
    setTimeout(() => (listeners.any || adding > 0 ? listen(fd) : stop(fd)), REST_MS).unref();
    drainEvents();
  });
}

/** A user has few instances for all its pods on a node. Removing the last watch is an event, which leads here. */
function stop(fd: number): void {
  inotify = undefined;
  void callOnPool((job) => job.add("close", fd), "long");
}
