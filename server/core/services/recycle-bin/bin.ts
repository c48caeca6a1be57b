import { setImmediate as nextTurn } from "node:timers/promises";
import { Chore } from "../../../async/chore.ts";
import { BIN_NAME, withoutBinSuffixes } from "../../../names/index.ts";
import { readSpace } from "../../../storage/file-system.ts";
import { childOf, parentOf } from "../../../storage/paths.ts";
import { type Surveyed, survey } from "../../../storage/survey.ts";
import type { Reporter } from "../../../telemetry/reporter.ts";
import { hasStatus, SmbError, Status } from "../../../wire/status.ts";
import { statOf } from "../../model/lookup/index.ts";
import type { OpenFiles } from "../../model/open-files.ts";
import type { Share } from "../../model/share.ts";
import type { Announcer } from "../announcer.ts";
import type { NameChanges } from "../name-changes.ts";
import { FileAction, filterForName } from "../notify/changes.ts";
import type { Usage } from "../usage/usage.ts";
import { withFolder } from "./mirrors.ts";

export const LONGEST_REST_MS = 3_600_000;
const SPACE_CHECK_MS = 2000;
const STARTED_AT = Date.now();

/** A volume or a share with less than this free is full. */
export const reserveOf = (totalBytes: number): number => Math.min(totalBytes / 50, 2 ** 30);

export interface BinParts {
  openFiles: OpenFiles;
  nameChanges: NameChanges;
  announcer: Announcer;
  usage: Usage;
  reporter: Reporter;
}

/** One `#recycle` folder. It keeps itself within its age and size, and gives way when space runs out. */
export class Bin {
  readonly path: string;
  files = 0;
  bytes = 0;
  readonly #sweeping: Chore;
  readonly #checkingSpace: Chore;
  /** The folders that may be empty when the sweep ends. */
  readonly #thinned = new Set<string>();

  constructor(
    readonly share: Share,
    private readonly top: string,
    private readonly parts: BinParts,
    /** Called once the share is gone, or has no bin any more. */
    private readonly ended: () => void,
  ) {
    this.path = childOf(top, BIN_NAME);
    const failed = (error: unknown): void => {
      if (this.isWanted) parts.reporter.report(`sweeping ${share.name}/${this.path}`, error);
    };
    this.#sweeping = new Chore(() => this.#sweepAndPlan(), failed);
    this.#checkingSpace = new Chore(() => this.#checkSpace(), failed);
  }

  get isWanted(): boolean {
    const { config, volume } = this.share;
    return !!config.recycleBin && !config.readOnly && !volume.closed;
  }

  sweepSoon(): void {
    this.#sweeping.within(0);
  }

  /** A client's delete has added a file, or with a `count` of -1 taken one away. */
  changed(count: number, size: number): void {
    this.files = Math.max(0, this.files + count);
    this.bytes = Math.max(0, this.bytes + count * size);
    const { retentionSeconds = 0, maxBytes = Infinity } = this.share.config.recycleBin ?? {};
    this.#sweeping.within(this.bytes > maxBytes ? 0 : retentionSeconds * 1000);
    this.#checkingSpace.within(SPACE_CHECK_MS);
  }

  async #checkSpace(): Promise<void> {
    if (!this.isWanted || this.bytes === 0) return;
    if ((await this.#shortfall()) > 0) this.sweepSoon();
    this.#checkingSpace.within(SPACE_CHECK_MS);
  }

  /** What must go for there to be room again. With twice the reserve, the next delete is not final at once. */
  async #shortfall(factor = 1): Promise<number> {
    const { share } = this;
    const reserve = (totalBytes: number): number => factor * reserveOf(totalBytes);
    const { totalBytes, availableBytes } = await withFolder(share, this.top, (it) => readSpace(it.descriptor));
    return Math.max(reserve(totalBytes) - availableBytes, this.parts.usage.shortfall(share, reserve, this.bytes));
  }

  async #sweepAndPlan(): Promise<void> {
    if (!this.isWanted) return this.ended();
    this.#sweeping.within(LONGEST_REST_MS);
    this.#sweeping.within((await this.sweep()) - Date.now());
    if (this.bytes > 0) this.#checkingSpace.within(SPACE_CHECK_MS);
  }

  /** Removes what is due, once. Gives when the next file expires, in Unix milliseconds. */
  async sweep(): Promise<number> {
    const config = this.share.config.recycleBin;
    if (!config) return Infinity;
    const now = Date.now();
    const retentionMs = config.retentionSeconds * 1000;
    // Three digits of an age tell what is oldest, in little memory however many files there are.
    const ageOf = ({ binnedAt }: Surveyed): number => Number((now - binnedAt).toPrecision(3));
    const bytesByAge = new Map<number, number>();
    let [files, bytes, oldest] = [0, 0, Infinity];
    await this.#survey(async (entry) => {
      const isExpired = now - entry.binnedAt >= retentionMs;
      if (!isExpired) oldest = Math.min(oldest, entry.binnedAt);
      if (entry.kind === "directory" && isExpired) this.#thinned.add(entry.path);
      if (entry.kind === "directory") return;
      if ((isExpired || (await this.#isStillInPlace(entry))) && (await this.#drop(entry, isExpired && "age"))) return;
      [files, bytes] = [files + 1, bytes + entry.size];
      bytesByAge.set(ageOf(entry), (bytesByAge.get(ageOf(entry)) ?? 0) + entry.size);
    });
    [this.files, this.bytes] = [files, bytes];

    const overSize = bytes - (config.maxBytes ?? Infinity);
    const lacking = bytes > 0 && (await this.#shortfall()) > 0 ? await this.#shortfall(2) : 0;
    if (overSize > 0 || lacking > 0) {
      let { age, rest } = youngestToGo(bytesByAge, Math.max(overSize, lacking));
      await this.#survey(async (entry) => {
        const goes = entry.size > 0 && (ageOf(entry) > age || (ageOf(entry) === age && rest > 0));
        if (!goes || !(await this.#drop(entry, overSize >= lacking ? "size" : "full"))) return;
        if (ageOf(entry) === age) rest -= entry.size;
        [this.files, this.bytes] = [this.files - 1, this.bytes - entry.size];
      });
    }
    await this.#dropEmptyFolders();
    return oldest + retentionMs;
  }

  #survey(visit: (entry: Surveyed) => Promise<void>): Promise<void> {
    return survey(this.share.volume, this.path, "bin", visit);
  }

  /** A file that is to be replaced is first linked into the bin, and the last process may have got no further. */
  async #isStillInPlace({ path, key, links, binnedAt }: Surveyed): Promise<boolean> {
    if (links < 2 || binnedAt >= STARTED_AT) return false;
    const inBin = path.slice(this.path.length + 1);
    for (const original of new Set([inBin, withoutBinSuffixes(inBin)])) {
      if ((await statOf(this.share, childOf(this.top, original)).catch(() => undefined))?.key === key) return true;
    }
    return false;
  }

  /** The deepest go first. */
  async #dropEmptyFolders(): Promise<void> {
    while (this.#thinned.size > 0) {
      const paths = [...this.#thinned].filter((path) => path !== this.path).sort((a, b) => b.length - a.length);
      this.#thinned.clear();
      for (const path of paths) {
        const stat = await statOf(this.share, path);
        if (stat?.kind === "directory") await this.#drop({ ...stat, path }, false);
      }
    }
  }

  /** Leaves what a client has open, and what the volume does not let go. */
  async #drop(
    entry: Pick<Surveyed, "path" | "key" | "size" | "links"> & { kind: string },
    reason: "age" | "size" | "full" | false,
  ): Promise<boolean> {
    const { share, parts } = this;
    const { path, key, kind } = entry;
    await nextTurn();
    if (!this.isWanted || parts.openFiles.nodeOf(entry)?.link(share.absolutePath(path))) return false;
    try {
      await parts.nameChanges.change([share.absolutePath(path)], () => share.volume.remove(path, key));
    } catch (error) {
      const isUsual = hasStatus(error, Status.DIRECTORY_NOT_EMPTY, Status.OBJECT_NAME_NOT_FOUND, Status.ACCESS_DENIED);
      if (!(error instanceof SmbError)) throw error;
      if (!isUsual) parts.reporter.report(`removing ${share.name}/${path}`, error);
      return false;
    }
    parts.announcer.entryChanged(share, path, FileAction.REMOVED, filterForName(kind === "directory"));
    parts.usage.removed(share, entry);
    if (reason) share.metrics.leftBin(reason);
    this.#thinned.add(parentOf(path));
    return true;
  }
}

/** All that is older than `age` has to go to free `wanted` bytes, and `rest` bytes of that very age. */
function youngestToGo(bytesByAge: Map<number, number>, wanted: number): { age: number; rest: number } {
  let last = { age: Infinity, rest: wanted };
  let rest = wanted;
  for (const [age, bytes] of [...bytesByAge].sort(([a], [b]) => b - a)) {
    if (rest <= 0) break;
    last = { age, rest };
    rest -= bytes;
  }
  return last;
}
