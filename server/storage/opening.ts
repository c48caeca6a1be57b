/** Opening and creating the entries of a volume, each in one job. */
import { Errno, O_CREAT, O_EXCL, O_NOFOLLOW, O_PATH, O_RDONLY, O_RDWR } from "../native/flags.ts";
import type { Job, Step } from "../native/job.ts";
import type { FileRecord } from "../native/record.ts";
import { Attribute } from "../wire/attributes.ts";
import { fileTimeNow } from "../wire/filetime.ts";
import { Descriptor } from "./descriptor.ts";
import { type DataAccess, DiskFile, encodeAcl } from "./disk-file.ts";
import { encodeDosAttributes } from "./dos-attributes.ts";
import { check, hasErrno } from "./errors.ts";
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

/** Gives undefined if the parent is missing, is no folder, or has a link in its path. */
export async function openEntry({ root, sidecars }: Volume, path: string, mode: DataMode): Promise<Sought | undefined> {
  let opened: Opened;
  try {
    opened = await root.run("metadata", (job, fd) => addOpen(job, root, fd, path, mode));
  } catch (error) {
    if (!hasErrno(error, Errno.ENOENT, Errno.ENOTDIR, Errno.ELOOP)) throw error;
    return undefined;
  }

  const { descriptor, access } = opened;
  try {
    const parentRecord = opened.parent ?? (await examineFolder(root, parentOf(path)));
    const parent = fileStatOf(
      sidecars.of(parentRecord) === undefined ? parentRecord : await sidecars.merge(parentRecord),
    );
    const found = descriptor && fileOf(sidecars, descriptor, opened.record ?? (await examine(descriptor)), access);
    return { parent, found: found instanceof Promise ? await found : found };
  } catch (error) {
    await descriptor?.close();
    throw error;
  }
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
export async function createEntry(
  volume: Volume,
  path: string,
  { directory, attributes, securityDescriptor, eas = [] }: NewFile,
): Promise<OpenFile> {
  const { root, state, sidecars } = volume;
  state.checkWritable();
  const { fileMode, directoryMode } = volume.config;
  const acl = securityDescriptor && encodeAcl(securityDescriptor);
  const made = await root.inParent(path, (job, folder, name) => {
    const first = directory
      ? job.add("makeDirectory", folder, name, directoryMode)
      : job.add("open", folder, name, O_RDWR | O_CREAT | O_EXCL, fileMode);
    const fd = directory ? addOpenFolder(job.after(first), folder, name) : first;
    if (acl) job.add("setXattr", fd, ACL, acl.length <= LONGEST_VALUE ? acl : ACL_ELSEWHERE);
    job.add(
      "setXattr",
      fd,
      DOS_ATTRIBUTES,
      encodeDosAttributes({
        attributes: attributes | (directory ? Attribute.DIRECTORY : 0),
        creationTime: fileTimeNow(),
      }),
    );
    const record = addExamine(job, fd);
    return () => {
      const descriptor = new Descriptor(root.disk, check(job, first, fd));
      return guarded(descriptor, () => ({ descriptor, record: record() }));
    };
  });
  const adopt = async (): Promise<OpenFile> => {
    // Where inodes have no generation, a file that another process deleted may have left a sidecar of this name.
    if (made.record) await sidecars.remove(made.record);
    return fileOf(
      sidecars,
      made.descriptor,
      made.record ?? (await examine(made.descriptor)),
      directory ? "none" : "write",
    );
  };
  const { file, stat } = await adopt().catch(async (error: unknown) => {
    await made.descriptor.close();
    throw error;
  });
  const lacksAcl = securityDescriptor && !stat.securityDescriptor?.length;
  const lacksAttributes = (stat.attributes & ~Attribute.DIRECTORY) !== attributes;
  if (!lacksAcl && !lacksAttributes && eas.length === 0) return { file, stat };
  try {
    if (lacksAcl) await file.updateSecurityDescriptor(() => securityDescriptor);
    if (lacksAttributes) await file.setBasic({ attributes });
    if (eas.length > 0) await file.setEas(eas);
    return { file, stat: await file.stat() };
  } catch (error) {
    await Promise.allSettled([file.close(), volume.remove(path, stat.key)]);
    throw error;
  }
}

function fileOf(
  sidecars: Sidecars,
  descriptor: Descriptor,
  record: FileRecord,
  access: DataAccess,
): OpenFile | Promise<OpenFile> {
  const build = (whole: FileRecord): OpenFile => {
    const stat = fileStatOf(whole);
    return { file: new DiskFile(descriptor, stat, access, sidecars), stat };
  };
  return sidecars.of(record) === undefined ? build(record) : sidecars.merge(record).then(build);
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
