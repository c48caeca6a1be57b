import { Chore } from "../../../async/chore.ts";
import { PRIVATE_FOLDER } from "../../../storage/private-files.ts";
import { type Surveyed, survey } from "../../../storage/survey.ts";
import type { Reporter } from "../../../telemetry/reporter.ts";
import type { Share } from "../../model/share.ts";

/** How soon a share that is in use learns of other processes' changes, and one that is not. */
const RECOUNT_MS = { inUse: 10_000, idle: 3_600_000 };

/** What our clients have done since a count began. */
interface Meanwhile {
  /** The length that a changed file had at first. The count takes that, so it makes no odds when it meets the file. */
  readonly firstLengths: Map<string, number>;
  growth: number;
  /** The first lengths of deleted files, which the count may or may not have met. */
  uncertain: number;
}

/** The sum of the lengths of one share's files: counted in the background, and kept up as clients change them. */
export class Tally {
  #bytes = 0;
  #hasCounted = false;
  #meanwhile: Meanwhile | undefined;
  readonly #counting: Chore;

  constructor(
    readonly share: Share,
    reporter: Reporter,
    /** `ended` is called once the share is gone, or has no `maxSize` any more. */
    private readonly events: Record<"counted" | "ended", () => void>,
  ) {
    this.#counting = new Chore(
      () => this.#count(),
      (error) => {
        if (this.isWanted) reporter.report(`counting the files of ${share.name}`, error);
      },
    );
    this.#counting.within(0);
  }

  get isWanted(): boolean {
    return this.share.config.maxBytes !== undefined && !this.share.volume.closed;
  }

  get bytes(): number {
    return Math.max(0, this.#bytes);
  }

  /** A client depends on the sum. If it was refused for it, the next count does not wait. */
  consulted(refused = false): void {
    this.#counting.within(refused ? 0 : RECOUNT_MS.inUse);
  }

  /** `key` is absent for a named stream. */
  resized(key: string | undefined, from: number, to: number): void {
    this.#bytes += to - from;
    const meanwhile = this.#meanwhile;
    if (!meanwhile) return;
    meanwhile.growth += to - from;
    if (key !== undefined && !meanwhile.firstLengths.has(key)) meanwhile.firstLengths.set(key, from);
  }

  removed(key: string, length: number): void {
    this.#bytes -= length;
    const meanwhile = this.#meanwhile;
    if (!meanwhile) return;
    const first = meanwhile.firstLengths.get(key) ?? length;
    meanwhile.firstLengths.delete(key);
    meanwhile.growth -= length - first;
    meanwhile.uncertain += first;
  }

  async #count(): Promise<void> {
    if (!this.isWanted) return this.events.ended();
    this.#counting.within(RECOUNT_MS.idle);
    const meanwhile = (this.#meanwhile = { firstLengths: new Map<string, number>(), growth: 0, uncertain: 0 });
    const linked = new Set<string>();
    let sum = 0;
    const add = ({ key, kind, size, links }: Surveyed): void => {
      if (kind !== "file" || linked.has(key)) return;
      if (links > 1) linked.add(key);
      sum += meanwhile.firstLengths.get(key) ?? size;
      if (!this.#hasCounted) this.#bytes = sum + meanwhile.growth - meanwhile.uncertain;
    };
    try {
      // The second has the large named streams.
      for (const top of ["", `${PRIVATE_FOLDER}/files`]) await survey(this.share.volume, top, "files", add);
    } finally {
      this.#meanwhile = undefined;
    }
    const most = sum + meanwhile.growth;
    this.#bytes = Math.min(Math.max(this.#bytes, most - meanwhile.uncertain), most);
    this.#hasCounted = true;
    this.events.counted();
    if (meanwhile.uncertain > 0) this.consulted();
  }
}
