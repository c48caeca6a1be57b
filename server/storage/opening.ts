/** Opening an entry of a volume, in one job. */
import { andThen, orElse, orUndo, quietly, type Soon } from "../async/soon.ts";
import { Errno, O_NOFOLLOW, O_PATH, O_RDONLY, O_RDWR, O_WRONLY } from "../native/flags.ts";
import type { Job, Step } from "../native/job.ts";
import { Examine, type FileRecord } from "../native/record.ts";
import { Access } from "../security/access-mask.ts";
import { Descriptor } from "./descriptor.ts";
import { type DataAccess, DiskFile } from "./disk-file.ts";
import { check, ignoring, retryingStale } from "./errors.ts";
import { addRefreshing, examine } from "./examine.ts";
import { type FileStat, fileStatOf } from "./file-stat.ts";
import { leafOf, parentOf } from "./paths.ts";
import { mayRemove } from "./permissions.ts";
import { addRecalling, addRemembering } from "./recent-xattrs.ts";
import { addOpenFolder, type Root } from "./root.ts";
import type { Volume } from "./volume.ts";

/** What an open wants of a file's data. It gets less where the volume's permissions say so. */
export type DataMode = "none" | "read" | "write";

export interface OpenFile {
  file: DiskFile;
  stat: FileStat;
}

export interface Sought {
  parent: FileStat;
  found: OpenFile | undefined;
}

/** A record is absent if the job did not get all of its xattrs. */
interface Opened<Parent = FileRecord | undefined> {
  parent: Parent;
  entry:
    | { descriptor: Descriptor; record: FileRecord | undefined; access: DataAccess; isProtected: boolean }
    | undefined;
}

/** A reopen that fails like this leaves a descriptor that can do less. */
const LESSER_ACCESS = [Errno.EACCES, Errno.EPERM, Errno.EROFS, Errno.ETXTBSY, Errno.ENXIO, Errno.ECANCELED];

const noFolder = ignoring(Errno.ENOENT, Errno.ENOTDIR, Errno.ELOOP);

/** Gives undefined if the parent is missing, is no folder, or has a link in its path. */
export function openEntry(volume: Volume, path: string, mode: DataMode): Soon<Sought | undefined> {
  const open = (): Soon<Opened<FileRecord>> =>
    andThen(
      volume.root.run("metadata", (job, fd) => addOpen(job, volume, fd, path, mode)),
      ({ parent, entry }) => (parent ? { parent, entry } : withParent(volume, path, entry)),
    );
  return andThen(
    orElse(() => retryingStale(open), noFolder),
    (opened) =>
      opened &&
      orUndo(
        () => describe(volume, path, mode, opened),
        () => opened.entry?.descriptor.close(),
      ),
  );
}

function addOpen(job: Job, { root, fileSystems }: Volume, rootFd: number, path: string, mode: DataMode): () => Opened {
  const { atRoot } = fileSystems;
  const folder = addOpenFolder(job, rootFd, parentOf(path));
  // Files are written in runs, and each new one takes its folder out of a network volume's cache.
  if (!atRoot.isLocal && mode === "write") job.beside();
  const parent = addRecalling(job, folder, atRoot, Examine.THOROUGH);
  const fd = job.add("open", folder, leafOf(path) || ".", O_PATH | O_NOFOLLOW, 0);
  const early = atRoot.isLocal || mode === "none" ? undefined : addRemembering(job.beside(), fd, atRoot);
  const writing = mode === "write" ? job.add("reopen", fd, O_RDWR) : undefined;
  const reading = mode === "none" ? undefined : (writing ? job.unless(writing) : job).add("reopen", fd, O_RDONLY);
  // A client reads as far as the size that it is told, and appends there, so that must not come from a cache.
  const how = Examine.THOROUGH | (mode === "none" ? 0 : Examine.FRESH);
  const record = early ? addRefreshing(job, fd, how, early) : addRemembering(job, fd, atRoot, how);
  job.afterAll().add("close", folder);
  const entry = (): Opened["entry"] => {
    const descriptor = new Descriptor(root.disk, check(job, fd));
    return guarded(descriptor, () => ({
      descriptor,
      record: record(),
      access: reopened(job, writing) ? "write" : reopened(job, reading) ? "read" : "none",
      isProtected: writing !== undefined && job.result(writing) === -Errno.EROFS,
    }));
  };
  return () => {
    check(job, folder);
    // On a network volume any of the steps can be the one that finds the name gone.
    const found = orElse(entry, ignoring(Errno.ENOENT)) as Opened["entry"];
    return guarded(found?.descriptor, () => ({ parent: parent(), entry: found }));
  };
}

async function withParent(
  { root, fileSystems }: Volume,
  path: string,
  entry: Opened["entry"],
): Promise<Opened<FileRecord>> {
  try {
    const usual = await root.inParent(path, (job, folder) =>
      addRemembering(job, folder, fileSystems.atRoot, Examine.THOROUGH),
    );
    return { parent: usual ?? (await examineFolder(root, parentOf(path))), entry };
  } catch (error) {
    await quietly(() => entry?.descriptor.close());
    throw error;
  }
}

function describe(volume: Volume, path: string, mode: DataMode, { parent, entry }: Opened<FileRecord>): Soon<Sought> {
  return andThen(statOfRecord(volume, parent, parentOf(path)), (parentStat) =>
    andThen(entry && describeEntry(volume, path, mode, entry, parent), (found) => ({ parent: parentStat, found })),
  );
}

function describeEntry(
  volume: Volume,
  path: string,
  mode: DataMode,
  entry: NonNullable<Opened["entry"]>,
  folder: FileRecord,
): Soon<OpenFile> {
  const { descriptor } = entry;
  return andThen(entry.record ?? examine(descriptor, Examine.THOROUGH), (record) =>
    andThen(statOfRecord(volume, record, path), (stat) => {
      // The share's root is its own parent. It is refused a delete later, as on Windows.
      if (path !== "" && !mayRemove(folder, record)) stat.permitted &= ~Access.DELETE;
      stat.writeProtected ||= entry.isProtected;
      const isWriteOnly = mode === "write" && entry.access === "none" && stat.kind === "file";
      return andThen(isWriteOnly ? reopenToWrite(descriptor) : entry.access, (access) => {
        // An open can fail that the kernel had said would work, as for a program that is running.
        if (stat.kind === "file" && mode !== "none") stat.permitted &= ~lacking(mode, access);
        return { file: new DiskFile(descriptor, stat, access, volume.sidecars), stat };
      });
    }),
  );
}

async function reopenToWrite(descriptor: Descriptor): Promise<DataAccess> {
  const reopened = await descriptor.attempt(LESSER_ACCESS, (job, fd) => job.add("reopen", fd, O_WRONLY));
  return reopened === undefined ? "none" : "write-only";
}

function lacking(mode: DataMode, access: DataAccess): number {
  const reading = access === "read" || access === "write" ? 0 : Access.READ_DATA | Access.EXECUTE;
  const writing =
    mode === "read" || access === "write" || access === "write-only" ? 0 : Access.WRITE_DATA | Access.APPEND_DATA;
  return reading | writing;
}

export function statOfRecord({ sidecars, fileSystems }: Volume, record: FileRecord, path: string): Soon<FileStat> {
  return andThen(sidecars.whole(record), (whole) =>
    andThen(fileSystems.of(whole, path), (it) => fileStatOf(whole, it)),
  );
}

function reopened(job: Job, step: Step | undefined): boolean {
  return step !== undefined && !LESSER_ACCESS.includes(-job.result(step)) && check(job, step) >= 0;
}

export async function examineFolder(root: Root, path: string): Promise<FileRecord> {
  const folder = await root.open(path, O_PATH);
  try {
    return await examine(folder, Examine.THOROUGH);
  } finally {
    await folder.close();
  }
}

/** Reads a job's results, and closes the descriptor that the job opened if that fails. */
function guarded<T>(descriptor: Descriptor | undefined, read: () => T): T {
  try {
    return read();
  } catch (error) {
    void quietly(() => descriptor?.close());
    throw error;
  }
}
