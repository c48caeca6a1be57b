import { quietly } from "../../../async/soon.ts";
import { binnedName, isInBin } from "../../../names/index.ts";
import { markBinned } from "../../../storage/bin-mark.ts";
import type { FileStat } from "../../../storage/file-stat.ts";
import { readSpace } from "../../../storage/file-system.ts";
import { childOf, leafOf, parentOf } from "../../../storage/paths.ts";
import type { OpenFile } from "../../../storage/volume.ts";
import { hasStatus, SmbError, Status } from "../../../wire/status.ts";
import { statOf } from "../../model/lookup/index.ts";
import type { Share } from "../../model/share.ts";
import { FileAction, NotifyFilter } from "../notify/changes.ts";
import { type BinParts, reserveOf } from "./bin.ts";
import { Bins } from "./bins.ts";
import { Mirrors, spellingIn } from "./mirrors.ts";

/** A sweep or a client can take an empty mirror away before the file is in it. */
const ATTEMPTS = 3;

interface Doomed extends OpenFile {
  parent: FileStat;
}

/** Where a file is in the bin, and whether it has left its old name. */
interface Kept {
  path: string;
  moved: boolean;
}

/** What becomes of a file that loses its name to a client: it goes to the bin, or its space is free again. */
export class Disposal {
  readonly bins: Bins;
  readonly #mirrors: Mirrors;

  constructor(private readonly parts: BinParts) {
    this.bins = new Bins(parts);
    this.#mirrors = new Mirrors(parts.nameChanges, parts.announcer);
  }

  /** Starts the background work that the share's config asks for. */
  follow(share: Share): void {
    this.parts.usage.follow(share);
    this.bins.follow(share);
  }

  /** Fails if `path` is no longer the file `key`. If the bin cannot take a file, other than for space, it stays. */
  remove(share: Share, path: string, key: string): Promise<void> {
    if (isPlain(share)) return share.volume.remove(path, key);
    return this.#dispose(share, path, key, "move", async (kept) => {
      if (!kept) await share.volume.remove(path, key);
    });
  }

  /** Runs `replace`, which puts another file at `path`. Where the volume can link, that name is never missing. */
  replace(share: Share, path: string, key: string, replace: () => Promise<void>): Promise<void> {
    if (isPlain(share)) return replace();
    const { volume } = share;
    return this.#dispose(share, path, key, "link", async (kept) => {
      try {
        await replace();
      } catch (error) {
        if (!kept) throw error;
        await quietly(() =>
          kept.moved ? volume.rename(kept.path, path, { replace: false, key }) : volume.remove(kept.path, key),
        );
        this.parts.announcer.entryChanged(share, kept.path, FileAction.REMOVED, NotifyFilter.FILE_NAME);
        this.bins.around(share, kept.path)?.sweepSoon();
        throw error;
      }
    });
  }

  /** A client has moved what was at `path`, perhaps out of a bin. */
  movedFrom(share: Share, path: string): void {
    this.#mirrors.forget();
    this.bins.around(share, path)?.sweepSoon();
  }

  aclChanged(): void {
    this.#mirrors.forget();
  }

  async #dispose(
    share: Share,
    path: string,
    key: string,
    how: "move" | "link",
    finish: (kept: Kept | undefined) => Promise<void>,
  ): Promise<void> {
    const sought = await share.volume.open(path, "none");
    const found = sought?.found && { ...sought.found, parent: sought.parent };
    const stat = found?.stat.key === key ? found.stat : undefined;
    let kept: Kept | undefined;
    try {
      if (found && stat && goesToBin(share, path)) kept = await this.#keepIfRoom(share, path, found, how);
    } finally {
      // NFS would keep an open file under a silly name.
      await found?.file.close();
    }
    await finish(kept);
    if (kept || !stat || stat.kind === "directory") return;
    this.parts.usage.removed(share, stat);
    this.bins.around(share, path)?.changed(-1, sizeOf(stat));
  }

  async #keepIfRoom(share: Share, path: string, found: Doomed, how: "move" | "link"): Promise<Kept | undefined> {
    const size = sizeOf(found.stat);
    if (size > (share.config.recycleBin?.maxBytes ?? Infinity)) {
      share.metrics.leftBin("size");
      return undefined;
    }
    const { totalBytes, availableBytes } = await readSpace(found.file.descriptor);
    const spare = share.config.maxBytes === undefined ? 0 : size + this.bins.bytesOf(share);
    const isFull = availableBytes < reserveOf(totalBytes) || this.parts.usage.shortfall(share, reserveOf, spare) > 0;
    for (let attempt = 1; !isFull; attempt++) {
      try {
        if (found.stat.kind !== "directory") return await this.#keepFile(share, path, found, how);
        await this.#keepFolder(share, path, found);
        return undefined;
      } catch (error) {
        this.#mirrors.forget();
        if (hasStatus(error, Status.DISK_FULL)) break;
        if (!hasStatus(error, Status.OBJECT_NAME_NOT_FOUND) || attempt === ATTEMPTS)
          throw await this.#refusal(share, path, error);
      }
    }
    if (found.stat.kind !== "directory") share.metrics.leftBin("full");
    return undefined;
  }

  async #keepFile(share: Share, from: string, { file, stat, parent }: Doomed, how: "move" | "link"): Promise<Kept> {
    const { volume } = share;
    const { top, folder } = await this.#mirrors.of(share, parentOf(from), parent);
    const bin = await this.bins.at(share, top);
    const now = Date.now();
    await markBinned(file, now);
    const put = async (path: string): Promise<Kept> => {
      const link = (): Promise<boolean> => volume.link(file, stat.key, path, { replace: false }).then(() => true);
      const linked = how === "link" && stat.kind === "file" && (await link().catch(cannotLink));
      if (!linked) await volume.rename(from, path, { replace: false, key: stat.key });
      return { path, moved: !linked };
    };
    for (let attempt = 0; ; attempt++) {
      const name = binnedName(leafOf(from), now, attempt);
      if ((await spellingIn(share, folder, name)) !== undefined) continue;
      const path = childOf(folder.path, name);
      try {
        const kept = await this.parts.nameChanges.change([share.absolutePath(path)], () => put(path));
        this.parts.announcer.entryChanged(share, path, FileAction.ADDED, NotifyFilter.FILE_NAME);
        bin.changed(1, sizeOf(stat));
        return kept;
      } catch (error) {
        if (!hasStatus(error, Status.OBJECT_NAME_COLLISION)) throw error;
      }
    }
  }

  /** A folder is not moved, since only its removal can tell for sure that it is empty. Its mirror takes its place. */
  async #keepFolder(share: Share, path: string, { file, stat, parent }: Doomed): Promise<void> {
    // A subvolume's bin would be inside it.
    if (stat.fileSystem !== parent.fileSystem) return;
    if (!(await quietly(() => file.isEmptyDirectory()))) return;
    const { top, folder } = await this.#mirrors.of(share, path, stat);
    await this.#mirrors.copyTraits(share, file, folder);
    this.parts.announcer.entryChanged(share, folder.path, FileAction.MODIFIED, NotifyFilter.LAST_WRITE);
    (await this.bins.at(share, top)).changed(0, 0);
  }

  /** Clients seldom show the failure of a close, which is when a delete happens. So it is logged too. */
  async #refusal(share: Share, path: string, error: unknown): Promise<unknown> {
    const isMissing = hasStatus(error, Status.OBJECT_NAME_NOT_FOUND);
    if (!(error instanceof SmbError) || (isMissing && !(await statOf(share, path)))) return error;
    const refusal = isMissing ? new SmbError(Status.SHARING_VIOLATION, "its folder there keeps going away") : error;
    this.parts.reporter.report(`moving ${share.name}/${path} to the recycle bin`, refusal);
    return refusal;
  }
}

function isPlain({ config }: Share): boolean {
  return !config.recycleBin && config.maxBytes === undefined;
}

function goesToBin({ config, volume }: Share, path: string): boolean {
  const { skipsBin } = volume.nameRules;
  return !!config.recycleBin && !isInBin(path) && !(skipsBin && path.split("/").some(skipsBin));
}

function sizeOf({ kind, size }: FileStat): number {
  return kind === "file" ? size : 0;
}

/** Some volumes have no hard links, and Linux links only to a file that is ours or that we may write. */
function cannotLink(error: unknown): boolean {
  if (hasStatus(error, Status.OBJECT_NAME_COLLISION) || !(error instanceof SmbError)) throw error;
  return false;
}
