/** Opening and creating the entries of a volume, each in one job. */
import { randomBytes } from "node:crypto";
import { andThen, orElse, orUndo, quietly, type Soon } from "../async/soon.ts";
import { Errno, O_CREAT, O_EXCL, O_NOFOLLOW, O_PATH, O_RDONLY, O_RDWR, O_WRONLY } from "../native/flags.ts";
import type { Fd, Job, Step } from "../native/job.ts";
import { Examine, type FileRecord } from "../native/record.ts";
import { Access } from "../security/access-mask.ts";
import { Attribute } from "../wire/attributes.ts";
import { fileTimeNow } from "../wire/filetime.ts";
import { Descriptor } from "./descriptor.ts";
import { type DataAccess, DiskFile, encodeAcl } from "./disk-file.ts";
import { encodeDosAttributes } from "./dos-attributes.ts";
import { check, ignoring, retryingStale } from "./errors.ts";
import { addExamine, addGlance, examine, LONGEST_VALUE } from "./examine.ts";
import { BIRTHMARK_SIZE, type Ea, type FileStat, fileStatOf } from "./file-stat.ts";
import { leafOf, parentOf } from "./paths.ts";
import { mayRemove } from "./permissions.ts";
import { addOpenFolder, type Root } from "./root.ts";
import type { Volume } from "./volume.ts";
import { ACL, ACL_ELSEWHERE, BIRTHMARK, DOS_ATTRIBUTES, FORMAT_VERSION } from "./xattr-names.ts";

/** What an open wants of a file's data. It gets less where the volume's permissions say so. */
export type DataMode = "none" | "read" | "write";

export interface OpenFile {
  file: DiskFile;
  stat: FileStat;
}

export interface NewFile {
  directory: boolean;
  attributes: number;
  securityDescriptor?: Buffer;
  eas?: Ea[];
  /** In place of the config's. */
  directoryMode?: number;
}

export interface Sought {
  parent: FileStat;
  found: OpenFile | undefined;
}

/** A record is absent if its file has too many xattrs for the job's room. */
interface Opened {
  parent: FileRecord | undefined;
  entry:
    | { descriptor: Descriptor; record: FileRecord | undefined; access: DataAccess; isProtected: boolean }
    | undefined;
}

/** A reopen that fails like this leaves a descriptor that can do less. */
const LESSER_ACCESS = [Errno.EACCES, Errno.EPERM, Errno.EROFS, Errno.ETXTBSY, Errno.ENXIO, Errno.ECANCELED];

const noFolder = ignoring(Errno.ENOENT, Errno.ENOTDIR, Errno.ELOOP);

/** Gives undefined if the parent is missing, is no folder, or has a link in its path. */
export function openEntry(volume: Volume, path: string, mode: DataMode): Soon<Sought | undefined> {
  const { root } = volume;
  const open = (): Soon<Opened> => root.run("metadata", (job, fd) => addOpen(job, root, fd, path, mode));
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

function addOpen(job: Job, { disk }: Root, rootFd: number, path: string, mode: DataMode): () => Opened {
  const folder = addOpenFolder(job, rootFd, parentOf(path));
  const parent = addExamine(job, folder, Examine.THOROUGH);
  const fd = job.add("open", folder, leafOf(path) || ".", O_PATH | O_NOFOLLOW, 0);
  const writing = mode === "write" ? job.add("reopen", fd, O_RDWR) : undefined;
  const reading = mode === "none" ? undefined : (writing ? job.unless(writing) : job).add("reopen", fd, O_RDONLY);
  // A client reads as far as the size that it is told, and appends there, so that must not come from a cache.
  const record = addExamine(job, fd, Examine.THOROUGH | (mode === "none" ? 0 : Examine.FRESH));
  job.add("close", folder);
  const entry = (): Opened["entry"] => {
    const descriptor = new Descriptor(disk, check(job, fd));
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

function describe(volume: Volume, path: string, mode: DataMode, { parent, entry }: Opened): Soon<Sought> {
  return andThen(parent ?? examineFolder(volume.root, parentOf(path)), (folder) =>
    andThen(statOfRecord(volume, folder, parentOf(path)), (parentStat) =>
      andThen(entry && describeEntry(volume, path, mode, entry, folder), (found) => ({ parent: parentStat, found })),
    ),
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

/** Fails if the name exists. */
export function createEntry(volume: Volume, path: string, wanted: NewFile): Soon<OpenFile> {
  const { root, state } = volume;
  state.checkWritable();
  const making = root.inParent(path, (job, folder, name) => addCreate(job, volume, folder, name, wanted));
  const adopting = andThen(making, ({ descriptor, record }) =>
    orUndo(
      () => andThen(record ?? examine(descriptor, Examine.THOROUGH), (it) => adopt(volume, path, descriptor, it)),
      () => descriptor.close(),
    ),
  );
  return andThen(adopting, (created) => {
    const rest = stillToStore(created.stat, wanted);
    return rest.securityDescriptor || rest.attributes !== undefined || rest.eas?.length
      ? store(volume, path, created, rest)
      : created;
  });
}

function adopt(volume: Volume, path: string, descriptor: Descriptor, record: FileRecord): Soon<OpenFile> {
  const { sidecars } = volume;
  const marking = record.generation === 0n && sidecars.hasXattrs ? addBirthmark(descriptor, record) : undefined;
  // Where inodes have no generation, a file that another process deleted may have left a sidecar of this name.
  const clearing = andThen(marking, () => sidecars.eraseNamesake(record));
  return andThen(
    andThen(clearing, () => statOfRecord(volume, record, path)),
    (stat) => ({ file: new DiskFile(descriptor, stat, stat.kind === "file" ? "write" : "none", sidecars), stat }),
  );
}

/** A file is no less a file without it, so a failure is none. */
function addBirthmark(descriptor: Descriptor, record: FileRecord): Soon<void> {
  const value = randomBytes(BIRTHMARK_SIZE).fill(FORMAT_VERSION, 0, 1);
  return descriptor.run("metadata", (job, fd) => {
    const step = job.add("setXattr", fd, BIRTHMARK, value);
    const after = addGlance(job, fd);
    return () => {
      // Or the mark would look like another process's change.
      record.changed = after()?.changed ?? record.changed;
      if (job.result(step) >= 0) noteXattr(record, BIRTHMARK, value);
    };
  });
}

function addCreate(
  job: Job,
  { root, config }: Volume,
  folder: Fd,
  name: string,
  { directory, attributes, securityDescriptor, directoryMode = config.directoryMode }: NewFile,
): () => { descriptor: Descriptor; record: FileRecord | undefined } {
  const first = directory
    ? job.add("makeDirectory", folder, name, directoryMode)
    : job.add("open", folder, name, O_RDWR | O_CREAT | O_EXCL, config.fileMode);
  const fd = directory ? addOpenFolder(job.after(first), folder, name) : first;
  const acl = securityDescriptor && encodeAcl(securityDescriptor);
  const dos = { attributes: attributes | (directory ? Attribute.DIRECTORY : 0), creationTime: fileTimeNow() };
  const store = (xattr: string, value: Buffer): [string, Buffer, Step] => [
    xattr,
    value,
    job.add("setXattr", fd, xattr, value),
  ];
  const stored = acl ? [store(ACL, acl.length <= LONGEST_VALUE ? acl : ACL_ELSEWHERE)] : [];
  stored.push(store(DOS_ATTRIBUTES, encodeDosAttributes(dos)));
  // A new file has no other xattrs than these, so none is read back.
  const glance = addGlance(job, fd, Examine.THOROUGH);
  return () => {
    const descriptor = new Descriptor(root.disk, check(job, first, fd));
    const record = glance();
    for (const [xattr, value, step] of stored) if (record && job.result(step) >= 0) noteXattr(record, xattr, value);
    return { descriptor, record };
  };
}

function noteXattr(record: FileRecord, name: string, value: Buffer): void {
  (record.xattrs ??= new Map()).set(name, { length: value.length, value });
}

/** What the job that created a file has left out, or found no xattr for. */
function stillToStore(stat: FileStat, { attributes, securityDescriptor, eas }: NewFile): Partial<NewFile> {
  return {
    securityDescriptor: stat.securityDescriptor?.length ? undefined : securityDescriptor,
    attributes: (stat.attributes & ~Attribute.DIRECTORY) === attributes ? undefined : attributes,
    eas,
  };
}

/** A failure removes the new file. */
async function store(
  volume: Volume,
  path: string,
  { file, stat }: OpenFile,
  { attributes, securityDescriptor, eas }: Partial<NewFile>,
): Promise<OpenFile> {
  try {
    if (securityDescriptor) await file.updateSecurityDescriptor(() => securityDescriptor);
    if (attributes !== undefined) await file.setBasic({ attributes });
    if (eas?.length) await file.setEas(eas);
    return { file, stat: await file.stat() };
  } catch (error) {
    await Promise.allSettled([file.close(), volume.remove(path, stat.key)]);
    throw error;
  }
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
