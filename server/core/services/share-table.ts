import { join } from "node:path";
import type { ShareConfig } from "../../../crds/config.ts";
import type { ServerReport, ShareProblem } from "../../../crds/report.ts";
import { patiently } from "../../async/patience.ts";
import { VolumeError } from "../../storage/mount.ts";
import { Volume } from "../../storage/volume.ts";
import type { Metrics } from "../../telemetry/metrics.ts";
import type { Reporter } from "../../telemetry/reporter.ts";
import type { Settings } from "../model/settings.ts";
import { Share } from "../model/share.ts";
import type { HomeFolders } from "./home-folders.ts";

const BEING_OPENED: ShareProblem = { reason: "VolumeUnavailable", message: "the volume is being opened" };
/** How long the other shares wait for one whose volume does not answer. */
const PATIENCE_MS = 10_000;
const keyOf = (name: string): string => name.toUpperCase();

interface Opening {
  readonly config: ShareConfig;
  readonly volume: Promise<Volume>;
  hasEnded: boolean;
}

/** The shares of the current config. One whose volume does not open is reported, and the others are served. */
export class ShareTable implements Iterable<Share> {
  readonly #shares = new Map<string, Share>();
  readonly #failures = new Map<string, ShareProblem>();
  readonly #late = new Map<string, Opening>();
  #configs: ShareConfig[] = [];
  #lastChange: Promise<void> = Promise.resolve();

  constructor(
    private readonly settings: Settings,
    private readonly metrics: Metrics,
    private readonly reporter: Reporter,
    private readonly homes: HomeFolders,
    /** A share is served once `opened` has ended, and its volume is closed once `removed` has. */
    private readonly events: Record<"opened" | "removed", (share: Share) => Promise<void>>,
    /** Has the config applied again, since a volume that was late has answered. */
    private readonly reapply: () => Promise<void>,
  ) {}

  get(name: string): Share | undefined {
    return this.#shares.get(keyOf(name));
  }

  /** Whether its volume has stalled while it was opened. It is served once that answers. */
  isLate(name: string): boolean {
    return this.#late.has(keyOf(name));
  }

  [Symbol.iterator](): Iterator<Share> {
    return this.#shares.values();
  }

  configure(configs: ShareConfig[]): Promise<void> {
    for (const { name } of this.#configs) {
      if (!configs.some((config) => config.name === name)) this.metrics.dropShare(name);
    }
    this.#configs = configs;
    return this.#settle();
  }

  async reports(): Promise<ServerReport["shares"]> {
    if (this.#failures.size > 0) await this.#settle();
    return Promise.all(
      this.#configs.map(async ({ name }) => {
        const share = this.get(name);
        const problem = share ? await share.volume.problem() : (this.#failures.get(keyOf(name)) ?? BEING_OPENED);
        return problem ? { name, problem } : { name };
      }),
    );
  }

  /** Closes every volume and leaves its files as they are: their handles may have been saved. */
  async release(): Promise<void> {
    for (const opening of this.#late.values()) this.#abandon(opening);
    await Promise.all([...this].map((share) => this.homes.closeAllOf(share, { keepFiles: true })));
    await Promise.all([...this].map((share) => share.volume.close()));
  }

  #settle(): Promise<void> {
    const change = (): Promise<void> => this.#change();
    this.#lastChange = this.#lastChange.then(change, change);
    return this.#lastChange;
  }

  async #change(): Promise<void> {
    const wanted = new Map(this.#configs.map((config) => [keyOf(config.name), config]));
    const removals: Promise<void>[] = [];
    for (const [key, share] of this.#shares) {
      const config = wanted.get(key);
      if (config && isSameFolder(config, share.config)) {
        share.configure(config);
        this.homes.follow(share);
      } else removals.push(this.#remove(share));
    }
    await Promise.all(removals);
    for (const [key, opening] of this.#late) {
      const config = wanted.get(key);
      if (!config || !isSameFolder(config, opening.config)) this.#abandon(opening);
    }
    for (const key of this.#failures.keys()) if (!wanted.has(key)) this.#failures.delete(key);
    await Promise.all([...wanted].filter(([key]) => !this.#shares.has(key)).map(([, config]) => this.#add(config)));
  }

  async #add(config: ShareConfig): Promise<void> {
    const key = keyOf(config.name);
    const metrics = this.metrics.share(config.name);
    try {
      const opening = this.#late.get(key) ?? (await this.#open(config));
      if (!opening.hasEnded) {
        throw new Error(`cannot serve ${join(config.volumePath, config.subPath)} yet: its volume does not answer`);
      }
      this.#late.delete(key);
      const volume = await opening.volume;
      volume.configure(config);
      const share = new Share(this.settings.guid, volume, metrics);
      await this.events.opened(share);
      this.#shares.set(key, share);
      this.#failures.delete(key);
    } catch (error) {
      const message = error instanceof Error ? error.message : String(error);
      if (this.#failures.get(key)?.message !== message) this.reporter.log.error({ share: config.name }, message);
      this.#failures.set(key, error instanceof VolumeError ? error.problem : { reason: "VolumeUnavailable", message });
    }
  }

  /** Stops waiting only for the sake of another share: a client that is refused may give up its saved handles. */
  async #open(config: ShareConfig): Promise<Opening> {
    const volume = Volume.open(config, this.metrics.share(config.name), (what, error) =>
      this.reporter.report(`${config.name}: ${what}`, error),
    );
    const ended = Promise.allSettled([volume]).then(() => (opening.hasEnded = true));
    const opening: Opening = { config, volume, hasEnded: false };
    do await patiently(ended, PATIENCE_MS);
    while (!opening.hasEnded && this.#shares.size === 0);
    if (opening.hasEnded) return opening;
    this.#late.set(keyOf(config.name), opening);
    this.reporter.background(`serving ${config.name}`, ended.then(this.reapply));
    return opening;
  }

  #abandon({ config, volume }: Opening): void {
    this.#late.delete(keyOf(config.name));
    volume.then((it) => it.close()).catch(() => undefined);
  }

  async #remove(share: Share): Promise<void> {
    this.#shares.delete(keyOf(share.name));
    await Promise.all([this.events.removed(share), this.homes.closeAllOf(share)]);
    await share.volume.close();
  }
}

function isSameFolder(a: ShareConfig, b: ShareConfig): boolean {
  return (
    a.name === b.name && a.volumePath === b.volumePath && a.subPath === b.subPath && !a.homeFolders === !b.homeFolders
  );
}
