/** Opening and creating the entries of a volume, each in one job. */
import { Errno, O_CREAT, O_EXCL, O_NOFOLLOW, O_PATH, O_RDONLY, O_RDWR } from "../native/flags.ts";
import type { Fd, Job, Step } from "../native/job.ts";
import type { FileRecord } from "../native/record.ts";
import { andThen, orElse, orUndo, type Soon } from "../soon.ts";
import { Attribute } from "../wire/attributes.ts";
import { fileTimeNow } from "../wire/filetime.ts";
import { Descriptor } from "./descriptor.ts";
import { type DataAccess, DiskFile, encodeAcl } from "./disk-file.ts";
import { encodeDosAttributes } from "./dos-attributes.ts";
import { check, ignoring } from "./errors.ts";
import { addExamine, examine, LONGEST_VALUE } from "./examine.ts";
import { type Ea, type FileStat, fileStatOf } from "./file-stat.ts";
import { leafOf, parentOf } from "./paths.ts";
import { addOpenFolder, type Root } from "./root.ts";
import type { Sidecars } from "./sidecars.ts";
import type { Volume } from "./volume.ts";
import { ACL, ACL_ELSEWHERE, DOS_ATTRIBUTES } from "./xattr-names.ts";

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
}

export interface Sought {
  parent: FileStat;
  found: OpenFile | undefined;
}

/** A record is absent if its file has too many xattrs for the job's room. */
interface Opened {
  parent: FileRecord | undefined;
  descriptor: Descriptor | undefined;
  record: FileRecord | undefined;
  access: DataAccess;
}

/** A reopen that fails like this leaves a descriptor that can do less. */
const LESSER_ACCESS = [Errno.EACCES, Errno.EPERM, Errno.EROFS, Errno.ETXTBSY, Errno.ENXIO, Errno.ECANCELED];

const noFolder = ignoring(Errno.ENOENT, Errno.ENOTDIR, Errno.ELOOP);

/** Gives undefined if the parent is missing, is no folder, or has a link in its path. */
export function openEntry({ root, sidecars }: Volume, path: string, mode: DataMode): Soon<Sought | undefined> {
  const opening = orElse(() => root.runSoon("metadata", (job, fd) => addOpen(job, root, fd, path, mode)), noFolder);
  return andThen(opening, (opened) => {
    if (!opened) return undefined;
    const { descriptor, record, access } = opened;
    const describe = (): Soon<Sought> => {
      const folder = andThen(opened.parent ?? examineFolder(root, parentOf(path)), (it) => sidecars.whole(it));
      return andThen(folder, (parent) =>
        andThen(descriptor && fileOf(sidecars, descriptor, record, access), (found) => ({
          parent: fileStatOf(parent),
          found,
        })),
      );
    };
    return orUndo(describe, () => descriptor?.close());
  });
}

function addOpen(job: Job, { disk }: Root, rootFd: number, path: string, mode: DataMode): () => Opened {
  const folder = addOpenFolder(job, rootFd, parentOf(path));
  const parent = addExamine(job, folder);
  const fd = job.add("open", folder, leafOf(path) || ".", O_PATH | O_NOFOLLOW, 0);
  const writing = mode === "write" ? job.add("reopen", fd, O_RDWR) : undefined;
  const reading = mode === "none" ? undefined : (writing ? job.unless(writing) : job).add("reopen", fd, O_RDONLY);
  const record = addExamine(job, fd);
  job.add("close", folder);
  return () => {
    check(job, folder);
    if (job.result(fd) === -Errno.ENOENT)
      return { parent: parent(), descriptor: undefined, record: undefined, access: "none" };
    const descriptor = new Descriptor(disk, check(job, fd));
    return guarded(descriptor, () => ({
      parent: parent(),
      descriptor,
      record: record(),
      access: accessOf(job, writing, reading),
    }));
  };
}

function accessOf(job: Job, writing: Step | undefined, reading: Step | undefined): DataAccess {
  if (reopened(job, writing)) return "write";
  if (!reopened(job, reading)) return "none";
  return writing !== undefined && job.result(writing) === -Errno.EROFS ? "write-protected" : "read";
}

function reopened(job: Job, step: Step | undefined): boolean {
  return step !== undefined && !LESSER_ACCESS.includes(-job.result(step)) && check(job, step) >= 0;
}

/** Fails if the name exists. */
export function createEntry(volume: Volume, path: string, wanted: NewFile): Soon<OpenFile> {
  const { root, state, sidecars } = volume;
  state.checkWritable();
  const making = root.inParentSoon(path, (job, folder, name) => addCreate(job, volume, folder, name, wanted));
  const adopting = andThen(making, ({ descriptor, record }) => {
    const access = wanted.directory ? "none" : "write";
    // Where inodes have no generation, a file that another process deleted may have left a sidecar of this name.
    const adopt = (): Soon<OpenFile> =>
      andThen(record && sidecars.remove(record), () => fileOf(sidecars, descriptor, record, access));
    return orUndo(adopt, () => descriptor.close());
  });
  return andThen(adopting, (created) => {
    const rest = stillToStore(created.stat, wanted);
    return rest.securityDescriptor || rest.attributes !== undefined || rest.eas?.length
      ? store(volume, path, created, rest)
      : created;
  });
}

function addCreate(
  job: Job,
  { root, config }: Volume,
  folder: Fd,
  name: string,
  { directory, attributes, securityDescriptor }: NewFile,
): () => { descriptor: Descriptor; record: FileRecord | undefined } {
  const first = directory
    ? job.add("makeDirectory", folder, name, config.directoryMode)
    : job.add("open", folder, name, O_RDWR | O_CREAT | O_EXCL, config.fileMode);
  const fd = directory ? addOpenFolder(job.after(first), folder, name) : first;
  const acl = securityDescriptor && encodeAcl(securityDescriptor);
  if (acl) job.add("setXattr", fd, ACL, acl.length <= LONGEST_VALUE ? acl : ACL_ELSEWHERE);
  const dos = { attributes: attributes | (directory ? Attribute.DIRECTORY : 0), creationTime: fileTimeNow() };
  job.add("setXattr", fd, DOS_ATTRIBUTES, encodeDosAttributes(dos));
  const record = addExamine(job, fd);
  return () => {
    const descriptor = new Descriptor(root.disk, check(job, first, fd));
    return guarded(descriptor, () => ({ descriptor, record: record() }));
  };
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

function fileOf(
  sidecars: Sidecars,
  descriptor: Descriptor,
  record: FileRecord | undefined,
  access: DataAccess,
): Soon<OpenFile> {
  const whole = andThen(record ?? examine(descriptor), (it) => sidecars.whole(it));
  return andThen(whole, (it) => {
    const stat = fileStatOf(it);
    return { file: new DiskFile(descriptor, stat, access, sidecars), stat };
  });
}

async function examineFolder(root: Root, path: string): Promise<FileRecord> {
  const folder = await root.open(path, O_PATH);
  try {
    return await examine(folder);
  } finally {
    await folder.close();
  }
}

/** Reads a job's results, and closes the descriptor that the job opened if that fails. */
function guarded<T>(descriptor: Descriptor, read: () => T): T {
  try {
    return read();
  } catch (error) {
    descriptor.close().catch(() => undefined);
    throw error;
  }
}
