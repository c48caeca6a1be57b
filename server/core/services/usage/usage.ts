import { andThen, type Soon } from "../../../async/soon.ts";
import type { DiskFile } from "../../../storage/disk-file.ts";
import { readSpace, type Space } from "../../../storage/file-system.ts";
import type { Reporter } from "../../../telemetry/reporter.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import type { Stream } from "../../model/node.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { Share } from "../../model/share.ts";
import { Tally } from "./tally.ts";

/** For this long a share counts as full until it has room for the growth that it refused. */
const REFUSAL_MS = 60_000;

interface Account {
  readonly tally: Tally;
  /** What the tally has for each open stream that a client has changed since the last count. */
  lengths: WeakMap<Stream, number>;
  refusal?: { bytes: number; at: number };
}

/** Holds shares to their `maxSize`. A file takes its whole length before its data is written. */
export class Usage implements Iterable<Tally> {
  readonly #accounts = new Map<Share, Account>();

  constructor(private readonly reporter: Reporter) {}

  *[Symbol.iterator](): Iterator<Tally> {
    for (const { tally } of this.#accounts.values()) if (tally.isWanted) yield tally;
  }

  /** Begins to count, if the share's config asks for it. */
  follow(share: Share): void {
    if (share.config.maxBytes === undefined) this.#accounts.delete(share);
    else this.#accountOf(share);
  }

  /** What clients are told of the file system that `file` is on, or else of the share's root. */
  async space(share: Share, file?: DiskFile): Promise<Space> {
    const space = await readSpace(file?.descriptor ?? share.volume.root);
    const tally = this.#accountOf(share)?.tally;
    if (!tally) return space;
    tally.consulted();
    // Some FUSE volumes give 0 for all three.
    const left = (onVolume: number): number => Math.min(roomIn(tally), space.totalBytes > 0 ? onVolume : Infinity);
    const totalBytes = share.config.maxBytes ?? space.totalBytes;
    return { ...space, totalBytes, freeBytes: left(space.freeBytes), availableBytes: left(space.availableBytes) };
  }

  /** How many bytes the share lacks, to have `reserve` free, and to take what it has just refused if `spare` would do. */
  shortfall(share: Share, reserve: (totalBytes: number) => number, spare: number): number {
    const account = this.#accountOf(share);
    if (!account) return 0;
    const { tally, refusal } = account;
    const { maxBytes = 0 } = share.config;
    const counts = refusal && Date.now() - refusal.at < REFUSAL_MS && refusal.bytes <= roomIn(tally) + spare;
    const refused = counts ? refusal.bytes : 0;
    return Math.max(0, tally.bytes + Math.max(refused, reserve(maxBytes)) - maxBytes);
  }

  /** Runs a change that makes the open's data at least `end` long, or throws DISK_FULL. */
  growing<T>(ofile: Ofile, end: number, change: () => Soon<T>): Soon<T> {
    const account = this.#accountOf(ofile.share);
    if (!account) return change();
    return andThen(measure(account, ofile), () => {
      if (end > checkRoom(account, ofile, end)) setLength(account, ofile, end);
      return change();
    });
  }

  /** Sets the length of the open's data. */
  async truncate(ofile: Ofile, size: number): Promise<void> {
    const account = this.#accountOf(ofile.share);
    if (!account) return ofile.content.truncate(size);
    let taken = 0;
    try {
      await this.growing(ofile, size, () => {
        taken = account.lengths.get(ofile.stream) ?? 0;
        return ofile.content.truncate(size);
      });
    } catch (error) {
      if (account.lengths.get(ofile.stream) === size) setLength(account, ofile, (await ofile.content.length()).size);
      throw error;
    }
    if (!account.lengths.has(ofile.stream)) account.lengths.set(ofile.stream, taken);
    setLength(account, ofile, size);
  }

  /** Under a `maxSize` it only checks for room: reserved space has no length, so it would never be counted. */
  async allocate(ofile: Ofile, size: number): Promise<void> {
    const account = this.#accountOf(ofile.share);
    if (!account) return ofile.content.allocate(size);
    await measure(account, ofile);
    checkRoom(account, ofile, size);
  }

  /** `file` is from before it lost a name. */
  removed(share: Share, file: { key: string; kind: string; size: number; links: number }): void {
    const account = this.#accountOf(share);
    if (!account || file.kind !== "file" || file.links > 1) return;
    account.tally.removed(file.key, file.size);
    if (account.refusal && roomIn(account.tally) >= account.refusal.bytes) account.refusal = undefined;
  }

  #accountOf(share: Share): Account | undefined {
    if (share.config.maxBytes === undefined || share.holdsHomes) return undefined;
    let account = this.#accounts.get(share);
    if (!account) {
      const ended = (): void => {
        if (this.#accounts.get(share) === account) this.#accounts.delete(share);
      };
      // Another process may have cut a file that is open.
      const counted = (): void => {
        if (account) account.lengths = new WeakMap();
      };
      account = { tally: new Tally(share, this.reporter, { counted, ended }), lengths: new WeakMap() };
      this.#accounts.set(share, account);
    }
    return account;
  }
}

function roomIn({ share, bytes }: Tally): number {
  return Math.max(0, (share.config.maxBytes ?? Infinity) - bytes);
}

function measure(account: Account, { stream, content }: Ofile): Soon<void> {
  if (account.lengths.has(stream)) return;
  return content.length().then(({ size }) => void account.lengths.set(stream, account.lengths.get(stream) ?? size));
}

/** Throws unless the data can grow to `end`. Gives its length. */
function checkRoom(account: Account, { stream, share }: Ofile, end: number): number {
  const length = account.lengths.get(stream) ?? 0;
  if (end <= length) return length;
  const refused = end - length > roomIn(account.tally);
  account.tally.consulted(refused);
  if (!refused) return length;
  // No delete makes room for a file that is larger than the share.
  if (end <= (share.config.maxBytes ?? 0)) account.refusal = { bytes: end - length, at: Date.now() };
  share.metrics.refusedAtSize();
  throw new SmbError(Status.DISK_FULL, "the share has reached its maxSize");
}

function setLength({ tally, lengths }: Account, { stream, node }: Ofile, length: number): void {
  tally.resized(stream.name === "" ? node.key : undefined, lengths.get(stream) ?? 0, length);
  lengths.set(stream, length);
}
