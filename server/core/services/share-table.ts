import type { ShareConfig } from "../../../crds/config.ts";
import type { ServerReport, ShareProblem } from "../../../crds/report.ts";
import { VolumeError } from "../../storage/mount.ts";
import { Volume } from "../../storage/volume.ts";
import type { Metrics } from "../../telemetry/metrics.ts";
import type { Reporter } from "../../telemetry/reporter.ts";
import type { Settings } from "../model/settings.ts";
import { Share } from "../model/share.ts";
import type { HomeFolders } from "./home-folders.ts";

const BEING_OPENED: ShareProblem = { reason: "VolumeUnavailable", message: "the volume is being opened" };
const keyOf = (name: string): string => name.toUpperCase();

/** The shares of the current config. One whose volume does not open is reported, and the others are served. */
export class ShareTable implements Iterable<Share> {
  readonly #shares = new Map<string, Share>();
  readonly #failures = new Map<string, ShareProblem>();
  #configs: ShareConfig[] = [];
  #lastChange: Promise<void> = Promise.resolve();

  constructor(
    private readonly settings: Settings,
    private readonly metrics: Metrics,
    private readonly reporter: Reporter,
    private readonly homes: HomeFolders,
    /** A share is served once `opened` has ended, and its volume is closed once `removed` has. */
    private readonly events: Record<"opened" | "removed", (share: Share) => Promise<void>>,
  ) {}

  get(name: string): Share | undefined {
    return this.#shares.get(keyOf(name));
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
    for (const key of this.#failures.keys()) if (!wanted.has(key)) this.#failures.delete(key);
    await Promise.all([...wanted].filter(([key]) => !this.#shares.has(key)).map(([, config]) => this.#add(config)));
  }

  async #add(config: ShareConfig): Promise<void> {
    const key = keyOf(config.name);
    const metrics = this.metrics.share(config.name);
    try {
      const volume = await Volume.open(config, metrics, (what, error) =>
        this.reporter.report(`${config.name}: ${what}`, error),
      );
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
