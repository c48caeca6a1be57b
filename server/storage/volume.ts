import { randomUUID } from "node:crypto";
import { join } from "node:path";
import type { ShareConfig } from "../../crds/config.ts";
import type { ShareProblem } from "../../crds/report.ts";
import {
  AT_REMOVEDIR,
  Errno,
  O_CREAT,
  O_EXCL,
  O_NOFOLLOW,
  O_PATH,
  O_RDONLY,
  O_RDWR,
  RENAME_NOREPLACE,
  S_IFDIR,
  S_IFMT,
} from "../native/flags.ts";
import type { Fd, Job, Step } from "../native/job.ts";
import type { FileRecord } from "../native/record.ts";
import type { ShareMetrics } from "../telemetry/metrics.ts";
import { Attribute } from "../wire/attributes.ts";
import { fileTimeNow } from "../wire/filetime.ts";
import { Descriptor } from "./descriptor.ts";
import { type DataAccess, DiskFile, encodeAcl } from "./disk-file.ts";
import { Disk } from "./disk.ts";
import { encodeDosAttributes } from "./dos-attributes.ts";
import { check, DiskError, hasErrno, ignoring } from "./errors.ts";
import { addExamine, addGlance, examine, LONGEST_VALUE } from "./examine.ts";
import { type Ea, type FileStat, fileStatOf, inodeOf } from "./file-stat.ts";
import { diagnose, openRoot, probeReflink, readSpace, type Space } from "./mount.ts";
import { watchedFile } from "./outside-changes.ts";
import { childOf, LINK_PREFIX, leafOf, parentOf } from "./paths.ts";
import { PRIVATE_FOLDER, PrivateFiles } from "./private-files.ts";
import { addOpenFolder, type Root } from "./root.ts";
import { Sidecars } from "./sidecars.ts";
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

const PRIVATE_NAMES = [PRIVATE_FOLDER.toUpperCase(), ".$EXTEND"];
/** A reopen that fails like this leaves a descriptor that can do less. */
const LESSER_ACCESS = [Errno.EACCES, Errno.EPERM, Errno.EROFS, Errno.ETXTBSY, Errno.ENXIO, Errno.ECANCELED];
const LONGEST_LINK = 4096;

const openVolumes = new Set<Volume>();

/** A share's folder. Paths are disk paths with exact names, and no link is ever followed. */
export class Volume {
  readonly root: Root;
  readonly rootPath: string;
  readonly state: PrivateFiles;
  /** Whether every change goes through this machine's kernel, so that inotify sees it. */
  readonly isLocal: boolean;
  /** Whether a copy can share its blocks with the original. Never tried on a read-only share. */
  canReflink = false;
  sidecars!: Sidecars;
  #config: ShareConfig;

  private constructor(config: ShareConfig, root: Root, rootPath: string, isLocal: boolean) {
    this.#config = config;
    this.root = root;
    this.rootPath = rootPath;
    this.isLocal = isLocal;
    this.state = new PrivateFiles(root, () => this.#config);
  }

  /** Throws an Error whose message says what is wrong with the folder. */
  static async open(config: ShareConfig, metrics: Pick<ShareMetrics, "disk">): Promise<Volume> {
    const { root, rootPath } = await openRoot(config, new Disk(metrics));
    try {
      const volume = new Volume(config, root, rootPath, (await readSpace(root)).isLocal);
      volume.canReflink = !config.readOnly && (await probeReflink(root));
      volume.sidecars = await Sidecars.open(volume.state, root, rootPath);
      openVolumes.add(volume);
      return volume;
    } catch (error) {
      await root.close();
      throw error;
    }
  }

  configure(config: ShareConfig): void {
    this.#config = config;
  }

  problem(): Promise<ShareProblem | undefined> {
    return diagnose(this.root, this.#config);
  }

  space(): Promise<Space> {
    return readSpace(this.root);
  }

  /** Whether the name is the server's own: in this share's root, or in that of another share inside it. */
  isPrivate(folder: string, name: string): boolean {
    if (name[0] !== "." || !PRIVATE_NAMES.includes(name.toUpperCase())) return false;
    const absolute = join(this.rootPath, folder);
    return folder === "" || [...openVolumes].some((other) => other.rootPath === absolute);
  }

  /** Whether the root of this share, or of another, is at `path` or beneath it. */
  holdsShare(path: string): boolean {
    const prefix = join(this.rootPath, path, "/");
    return [...openVolumes].some((other) => join(other.rootPath, "/").startsWith(prefix));
  }

  /** Gives undefined if the parent is missing, is no folder, or has a link in its path. */
  async open(path: string, mode: DataMode): Promise<{ parent: FileStat; found?: OpenFile } | undefined> {
    const opened = await this.root
      .inParent(path, (job, folder, name) => {
        const parent = addExamine(job, folder);
        const fd = job.add("open", folder, name || ".", O_PATH | O_NOFOLLOW, 0);
        const access = addReopen(job, fd, mode);
        const record = addExamine(job, fd);
        return () => {
          if (job.result(fd) === -Errno.ENOENT) return { parent: parent() };
          const descriptor = new Descriptor(this.root.disk, check(job, fd));
          return guarded(descriptor, () => ({ parent: parent(), descriptor, access: access(), record: record() }));
        };
      })
      .catch(ignoring(Errno.ENOENT, Errno.ENOTDIR, Errno.ELOOP));
    if (!opened) return undefined;
    try {
      const parent = await this.#statOf(opened.parent ?? (await this.#examineFolder(parentOf(path))));
      return "descriptor" in opened
        ? { parent, found: await this.#fileOf(opened.descriptor, opened.record, opened.access) }
        : { parent };
    } catch (error) {
      if ("descriptor" in opened) await opened.descriptor.close();
      throw error;
    }
  }

  readLink(path: string): Promise<string> {
    return this.root.inParent(path, (job, folder, name) => {
      const room = job.room(LONGEST_LINK);
      const step = job.add("readLink", folder, name, room);
      return () => job.bytes(room, check(job, step)).toString();
    });
  }

  /** Fails if the name exists. */
  async create(path: string, { directory, attributes, securityDescriptor, eas = [] }: NewFile): Promise<OpenFile> {
    this.state.checkWritable();
    const { fileMode, directoryMode } = this.#config;
    const acl = securityDescriptor && encodeAcl(securityDescriptor);
    const made = await this.root.inParent(path, (job, folder, name) => {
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
        const descriptor = new Descriptor(this.root.disk, check(job, first, fd));
        return guarded(descriptor, () => ({ descriptor, record: record() }));
      };
    });
    const adopt = async (): Promise<OpenFile> => {
      // Where inodes have no generation, a file that another process deleted may have left a sidecar of this name.
      if (made.record) await this.sidecars.remove(made.record);
      return this.#fileOf(made.descriptor, made.record, directory ? "none" : "write");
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
      await Promise.allSettled([file.close(), this.remove(path, stat.key)]);
      throw error;
    }
  }

  /** Fails if `from` is no longer the file `key`. */
  async rename(from: string, to: string, { replace, key }: { replace: boolean; key: string }): Promise<void> {
    this.state.checkWritable();
    const attempt = (flags: number): Promise<FileRecord | undefined> =>
      this.root.inParent(from, (job, folder, name, root) => {
        const target = addOpenFolder(job, root, parentOf(to));
        const replaced = job.add("open", target, leafOf(to), O_PATH | O_NOFOLLOW, 0);
        const same = addExpectInode(job, folder, name, key);
        const renamed = job.after(same).add("rename", folder, name, target, leafOf(to), flags);
        const left = addGlance(job, replaced);
        job.add("close", replaced);
        job.add("close", target);
        return () => {
          check(job, target, same, renamed);
          return left();
        };
      });
    const replaced = await byName(key, () =>
      attempt(replace ? 0 : RENAME_NOREPLACE).catch(async (error: unknown) => {
        // NFS and some FUSE volumes cannot refuse to replace.
        if (replace || !hasErrno(error, Errno.EINVAL)) throw error;
        if (
          (await this.root
            .open(to, O_PATH | O_NOFOLLOW)
            .then((it) => it.close().then(() => true), ignoring(Errno.ENOENT))) === true
        ) {
          throw new DiskError(Errno.EEXIST);
        }
        return attempt(0);
      }),
    );
    await this.#forget(replaced);
  }

  async link(file: DiskFile, key: string, to: string, { replace }: { replace: boolean }): Promise<void> {
    this.state.checkWritable();
    // Linux cannot link over a name, so the link is made beside it and renamed.
    const path = replace ? childOf(parentOf(to), LINK_PREFIX + randomUUID()) : to;
    await byName(key, () =>
      file.descriptor.hold((fd) =>
        this.root.callInParent(path, (job, folder, name) => job.add("link", fd, folder, name)),
      ),
    );
    if (!replace) return;
    try {
      await this.rename(path, to, { replace, key });
    } finally {
      await this.root.unlink(path);
    }
  }

  /** Fails if `path` is no longer the file `key`. */
  async remove(path: string, key: string): Promise<void> {
    this.state.checkWritable();
    const removed = await this.root.inParent(path, (job, folder, name) => {
      const fd = job.add("open", folder, name, O_PATH | O_NOFOLLOW, 0);
      const same = addExpectInode(job, folder, name, key);
      const asFile = job.after(same).add("unlink", folder, name, 0);
      const stillThere = addExpectInode(job.unless(asFile), folder, name, key);
      const asFolder = job.after(stillThere).add("unlink", folder, name, AT_REMOVEDIR);
      const left = addGlance(job, fd);
      job.add("close", fd);
      return () => {
        const record = left();
        check(job, same, ((record?.mode ?? 0) & S_IFMT) === S_IFDIR ? asFolder : asFile);
        return record;
      };
    });
    await this.#forget(removed);
  }

  async close(): Promise<void> {
    openVolumes.delete(this);
    this.sidecars.close();
    await this.root.close();
  }

  async #forget(record: FileRecord | undefined): Promise<void> {
    if (record?.links === 0) await this.sidecars.remove(record);
  }

  async #statOf(record: FileRecord): Promise<FileStat> {
    return fileStatOf(this.sidecars.of(record) === undefined ? record : await this.sidecars.merge(record));
  }

  async #fileOf(descriptor: Descriptor, record: FileRecord | undefined, access: DataAccess): Promise<OpenFile> {
    const stat = await this.#statOf(record ?? (await examine(descriptor)));
    return { file: new DiskFile(descriptor, stat, access, this.sidecars), stat };
  }

  async #examineFolder(path: string): Promise<FileRecord> {
    const folder = await this.root.open(path, O_PATH);
    try {
      return await examine(folder);
    } finally {
      await folder.close();
    }
  }
}

function addReopen(job: Job, fd: Fd, mode: DataMode): () => DataAccess {
  const writing = mode === "write" ? job.add("reopen", fd, O_RDWR) : undefined;
  const reading = mode === "none" ? undefined : (writing ? job.unless(writing) : job).add("reopen", fd, O_RDONLY);
  const worked = (step: Step | undefined): boolean =>
    step !== undefined && !LESSER_ACCESS.includes(-job.result(step)) && check(job, step) >= 0;
  const mountedReadOnly = (): boolean => writing !== undefined && job.result(writing) === -Errno.EROFS;
  return () => (worked(writing) ? "write" : !worked(reading) ? "none" : mountedReadOnly() ? "write-protected" : "read");
}

function addExpectInode(job: Job, folder: Fd, name: string, key: string): Step {
  const inode = inodeOf(key);
  return job.add("expectInode", folder, name, Number(inode >> 32n), Number(inode & 0xffffffffn));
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

function byName<T>(key: string, work: () => Promise<T>): Promise<T> {
  return watchedFile(key)?.changeByName(work) ?? work();
}
