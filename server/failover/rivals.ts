import { type ClaimRecord, decodeClaim, podOf } from "./claim-file.ts";
import { type ClaimFolder, type Clock, WAIT_MS } from "./rules.ts";

/** Another process's claim, as far as it has been watched. */
export interface Rival {
  readonly name: string;
  readonly pod: string;
  readonly text: string;
  readonly record: ClaimRecord | undefined;
  /** The end of the first read that gave this text. */
  readonly changedAt: number;
  /** From then to the start of the last read that gave it, so a read that stalls adds nothing. */
  readonly silentMs: number;
  /** Its process has stopped for good, whatever late write may yet change the file. */
  readonly lapsed: boolean;
}

/** Watches the other claims in one folder. */
export class Rivals {
  #known = new Map<string, Rival>();

  constructor(
    private readonly folder: ClaimFolder,
    private readonly now: Clock,
    private readonly pod: string,
  ) {}

  get all(): Rival[] {
    return [...this.#known.values()];
  }

  get live(): Rival[] {
    return this.all.filter(({ lapsed }) => !lapsed);
  }

  forget(): void {
    this.#known.clear();
  }

  /** Reads the files of these names, and forgets the others. */
  async watch(names: string[]): Promise<void> {
    const known = new Map<string, Rival>();
    for (const name of names) {
      const last = this.#known.get(name);
      const rival = last?.lapsed ? last : await this.#read(name, last);
      if (rival) known.set(name, rival);
    }
    this.#known = known;
  }

  async sweep(wanted: (rival: Rival) => boolean): Promise<void> {
    for (const rival of this.all) {
      if (rival.lapsed && wanted(rival) && (await this.folder.sweep(rival.name))) this.#known.delete(rival.name);
    }
  }

  async #read(name: string, last: Rival | undefined): Promise<Rival | undefined> {
    const began = this.now();
    const text = await this.folder.read(name);
    if (text === undefined) return undefined;
    if (text === last?.text) {
      const silentMs = began - last.changedAt;
      return { ...last, silentMs, lapsed: silentMs >= Math.max(WAIT_MS, last.record?.waitMs ?? 0) };
    }
    const pod = podOf(name);
    // The kubelet starts a pod's container again only once the last one has ended.
    const lapsed = pod === this.pod;
    return { name, pod, text, record: decodeClaim(name, text), changedAt: this.now(), silentMs: 0, lapsed };
  }
}
