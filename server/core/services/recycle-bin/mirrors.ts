/**
 * A mirror is the folder in a bin that stands for one of the share's. Every mirror on a deleted file's path has the ACL
 * that the folder had at the delete, so that nobody finds the file there who could not find it before. A folder whose
 * ACL is not its mirror's, such as a new one of the same name, gets another mirror.
 */
import { performance } from "node:perf_hooks";
import { Turns } from "../../../async/turns.ts";
import { BIN_NAME, mirrorName } from "../../../names/index.ts";
import { Access } from "../../../security/access-mask.ts";
import { encodeDescriptor } from "../../../security/descriptor.ts";
import { openAcl } from "../../../security/stored.ts";
import { copyThroughMemory } from "../../../storage/content.ts";
import type { DiskFile } from "../../../storage/disk-file.ts";
import type { FileStat } from "../../../storage/file-stat.ts";
import { examineFolders, type Folder } from "../../../storage/folders.ts";
import { childOf, leafOf } from "../../../storage/paths.ts";
import { Attribute } from "../../../wire/attributes.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import { namesOf } from "../../model/lookup/index.ts";
import type { Share } from "../../model/share.ts";
import type { Announcer } from "../announcer.ts";
import type { NameChanges } from "../name-changes.ts";
import { FileAction, NotifyFilter } from "../notify/changes.ts";

const CLOSED_TO_ALL = encodeDescriptor({ dacl: { control: 0, aces: [] } });
/** No ACL at all means the same. */
const OPEN_TO_ALL = encodeDescriptor({ dacl: openAcl(true) });

/** How long another process's change of a folder above may go unnoticed. */
const REMEMBERED_MS = 250;

/** A mirror cannot have its folder's owner or group, so a bin is closed to every other uid. It keeps the setgid bit. */
const BIN_MODE = 0o2700;

export interface Mirror {
  /** The folder that has the bin: the share's root, or the top of an inner file system, which no rename can leave. */
  top: string;
  folder: Folder;
}

export class Mirrors {
  readonly #turns = new Turns();
  /** Files are mostly deleted a folder at a time. */
  #last: { key: string; until: number; mirror: Promise<Mirror> } | undefined;

  constructor(
    private readonly nameChanges: NameChanges,
    private readonly announcer: Announcer,
  ) {}

  /** Finds or makes the mirror of the folder at `path`, which has just been examined. */
  of(share: Share, path: string, { key: inode, generation, securityDescriptor }: FileStat): Promise<Mirror> {
    const key = [share.absolutePath(""), path, inode, generation, securityDescriptor?.toString("latin1")].join("\0");
    const now = performance.now();
    if (this.#last?.key !== key || now > this.#last.until)
      this.#last = { key, until: now + REMEMBERED_MS, mirror: this.#find(share, path) };
    return this.#last.mirror;
  }

  /** A folder has been moved or removed, or has another ACL. */
  forget(): void {
    this.#last = undefined;
  }

  async #find(share: Share, path: string): Promise<Mirror> {
    const paths = [""];
    for (const name of path === "" ? [] : path.split("/")) paths.push(childOf(paths.at(-1) ?? "", name));
    // Nearly always the mirrors are there, in the root's bin, under the folders' own names.
    const usual = paths.map((it) => (it === "" ? BIN_NAME : childOf(BIN_NAME, it)));
    const examined = await examineFolders(share.volume, [...paths, ...usual]);
    const mirrors = examined.splice(paths.length);
    const folders = examined.filter((it): it is Folder => it?.stat.kind === "directory");
    if (folders.length < paths.length) throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
    const start = folders.findLastIndex(
      (it, at) => at === 0 || it.isMount || it.stat.fileSystem !== folders[at - 1]?.stat.fileSystem,
    );
    const last = mirrors.at(-1);
    if (start === 0 && last && folders.every((it, at) => standsFor(mirrors[at], it))) return { top: "", folder: last };
    const [top, ...below] = folders.slice(start) as [Folder, ...Folder[]];
    return this.#turns.take(share.absolutePath(top.path), async () => {
      let folder = await this.#bin(share, top);
      for (const original of below) folder = await this.#below(share, folder, original);
      return { top: top.path, folder };
    });
  }

  /** Gives a mirror what a folder that is about to be deleted has beside its files. */
  async copyTraits(share: Share, original: DiskFile, mirror: Folder): Promise<void> {
    const { creationTime, lastAccessTime, lastWriteTime, attributes, hasStreams, eaSize } = original.openedAs;
    await withFolder(share, mirror.path, async (file) => {
      for (const { name, size } of hasStreams ? await original.streams.list() : []) {
        if ((await file.streams.list()).some((it) => it.name === name)) await file.streams.remove(name);
        await file.streams.create(name);
        const [from, to] = [original.streams.content(() => name), file.streams.content(() => name)];
        await copyThroughMemory(from, 0, to, 0, size);
      }
      if (eaSize > 0) await file.setEas(await original.eas());
      await file.setBasic({ creationTime, lastAccessTime, lastWriteTime, attributes });
    });
  }

  /** The bin cannot take another name, so it follows its folder's ACL. */
  async #bin(share: Share, top: Folder): Promise<Folder> {
    const path = childOf(top.path, BIN_NAME);
    const [bin] = await examineFolders(share.volume, [path]);
    if (!bin) return this.#make(share, top, path, { ...top, mode: top.mode & BIN_MODE }, 0);
    if (bin.stat.kind !== "directory") throw new SmbError(Status.ACCESS_DENIED, `${path} is not a folder`);
    if (!standsFor(bin, top)) {
      await withFolder(share, path, (file) => file.updateSecurityDescriptor(() => aclFor(top) ?? OPEN_TO_ALL));
      this.announcer.entryChanged(share, path, FileAction.MODIFIED, NotifyFilter.SECURITY);
    }
    return bin;
  }

  async #below(share: Share, parent: Folder, original: Folder): Promise<Folder> {
    for (let attempt = 0; ; attempt++) {
      const name = mirrorName(leafOf(original.path), attempt);
      const path = childOf(parent.path, (await spellingIn(share, parent, name)) ?? name);
      const [mirror] = await examineFolders(share.volume, [path]);
      if (!mirror) return this.#make(share, parent, path, original, original.stat.attributes & ~Attribute.DIRECTORY);
      if (standsFor(mirror, original)) return mirror;
    }
  }

  async #make(share: Share, parent: Folder, path: string, original: Folder, attributes: number): Promise<Folder> {
    const mode = original.mode | 0o700;
    const wanted = { directory: true, attributes, securityDescriptor: aclFor(original), directoryMode: mode };
    const { file, stat } = await this.nameChanges.change([share.absolutePath(path)], () =>
      share.volume.create(path, { ...wanted, parent: parent.stat }),
    );
    await file.close();
    this.announcer.entryChanged(share, path, FileAction.ADDED, NotifyFilter.DIR_NAME);
    return { path, stat, mode, isMount: false };
  }
}

/** The entry that a client would take for `name`. */
export async function spellingIn(share: Share, { path, stat }: Folder, name: string): Promise<string | undefined> {
  return (await namesOf(share, path, stat))?.find(name);
}

/** A folder that the volume lets nobody list must not get a mirror that all can. */
function aclFor({ stat }: Folder): Buffer | undefined {
  const isUsable = stat.permitted & Access.LIST_DIRECTORY && stat.securityDescriptor?.length !== 0;
  return isUsable ? stat.securityDescriptor : CLOSED_TO_ALL;
}

function standsFor(mirror: Folder | undefined, original: Folder): boolean {
  if (mirror?.stat.kind !== "directory") return false;
  return (mirror.stat.securityDescriptor ?? OPEN_TO_ALL).equals(aclFor(original) ?? OPEN_TO_ALL);
}

export async function withFolder<T>(share: Share, path: string, use: (file: DiskFile) => Promise<T>): Promise<T> {
  const file = (await share.volume.open(path, "none"))?.found?.file;
  if (!file) throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}
