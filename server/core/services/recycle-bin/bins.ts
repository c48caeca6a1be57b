import { z } from "zod";
import type { Chore } from "../../../async/chore.ts";
import { isInBin } from "../../../names/index.ts";
import { hasStatus, Status } from "../../../wire/status.ts";
import type { Share } from "../../model/share.ts";
import { Bin, type BinParts } from "./bin.ts";
import { idleHomesChore } from "./idle-homes.ts";

/** In `.kubesmb`: the tops of the inner file systems that have a bin, for the next process to sweep. */
const LIST_FILE = "bins";
const listSchema = z.object({ version: z.literal(1), tops: z.array(z.string()) });

/** The bins of every share. */
export class Bins implements Iterable<Bin> {
  readonly #byShare = new Map<Share, Map<string, Bin>>();
  readonly #idleHomes = new WeakMap<Share, Chore>();

  constructor(private readonly parts: BinParts) {}

  *[Symbol.iterator](): Iterator<Bin> {
    for (const bins of this.#byShare.values()) for (const bin of bins.values()) if (bin.isWanted) yield bin;
  }

  /** Begins to sweep, if the share's config asks for it, or sweeps by its new config. */
  follow(share: Share): void {
    if (!share.config.recycleBin || share.config.readOnly) return;
    if (share.holdsHomes) this.#followHomes(share);
    else for (const bin of this.#of(share).values()) bin.sweepSoon();
  }

  /** The bin in the folder `top`. */
  async at(share: Share, top: string): Promise<Bin> {
    const bins = this.#of(share);
    const known = bins.get(top);
    if (known) return known;
    const bin = this.#add(share, bins, top);
    const tops = [...new Set([...(await readList(share)), ...bins.keys()])].filter((it) => it !== "");
    await share.volume.state
      .write(LIST_FILE, Buffer.from(JSON.stringify({ version: 1, tops })), { sync: false })
      .catch((error: unknown) => this.parts.reporter.report(`noting the bin ${share.name}/${bin.path}`, error));
    return bin;
  }

  bytesOf(share: Share): number {
    return [...this.#of(share).values()].reduce((sum, bin) => sum + bin.bytes, 0);
  }

  /** The bin that `path` is, or lies in. */
  around(share: Share, path: string): Bin | undefined {
    if (!share.config.recycleBin || !isInBin(path)) return undefined;
    return [...this.#of(share).values()].find((bin) => `${path}/`.startsWith(`${bin.path}/`));
  }

  #followHomes(share: Share): void {
    const sweptRoots = (): Set<string> => new Set([...this].map((bin) => bin.share.absolutePath("")));
    const chore = this.#idleHomes.get(share) ?? idleHomesChore(share, this.parts, sweptRoots);
    this.#idleHomes.set(share, chore);
    chore.within(0);
    for (const bin of this) if (bin.share.name === share.name) bin.sweepSoon();
  }

  #of(share: Share): Map<string, Bin> {
    const known = this.#byShare.get(share);
    if (known) return known;
    const bins = new Map<string, Bin>();
    this.#byShare.set(share, bins);
    this.#add(share, bins, "");
    const addListed = (tops: string[]): void => {
      for (const top of tops) if (!bins.has(top)) this.#add(share, bins, top);
    };
    this.parts.reporter.background(`reading the list of bins of ${share.name}`, readList(share).then(addListed));
    return bins;
  }

  #add(share: Share, bins: Map<string, Bin>, top: string): Bin {
    const bin = new Bin(share, top, this.parts, () => {
      if (this.#byShare.get(share) === bins) this.#byShare.delete(share);
    });
    bins.set(top, bin);
    bin.sweepSoon();
    return bin;
  }
}

async function readList({ volume }: Share): Promise<string[]> {
  try {
    return listSchema.parse(JSON.parse((await volume.state.read(LIST_FILE)).toString())).tops;
  } catch (error) {
    // A list that cannot be used is made again by the next deletes.
    const isLost = error instanceof SyntaxError || error instanceof z.ZodError;
    if (isLost || hasStatus(error, Status.OBJECT_NAME_NOT_FOUND, Status.ACCESS_DENIED, Status.FILE_CLOSED)) return [];
    throw error;
  }
}
