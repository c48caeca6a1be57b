import { setTimeout } from "node:timers/promises";
import type { Core } from "../core/core.ts";
import type { Share } from "../core/model/share.ts";
import type { Amount, Family } from "../telemetry/catalogue.ts";
import { DIALECTS } from "../telemetry/metrics.ts";
import { sizeGauges } from "./size-gauges.ts";

const ODIR_STATES = ["open", "in_use", "closing"];
/** A stalled volume is when the other metrics matter most, so a scrape does not wait for it. */
const SPACE_WAIT_MS = 1000;

type Gauge = Family<Amount>;
type Space = Awaited<ReturnType<Share["volume"]["space"]>>;

/** Counted from the core's own tables at each scrape, so they cannot drift from them. */
export class CoreGauges {
  readonly #core: Core;
  readonly #sessions: Gauge;
  readonly #limits: Gauge;
  readonly #perShare: Record<"odirs" | "oldest" | "files" | "leases" | "locks" | "queue" | "size" | "available", Gauge>;
  readonly #refreshSizes: () => void;
  readonly #dialects = new Set(DIALECTS);
  readonly #measuring = new WeakMap<Share, Promise<Space | undefined>>();

  constructor(core: Core) {
    this.#core = core;
    this.#refreshSizes = sizeGauges(core);
    const make = core.metrics.catalogue;
    this.#sessions = make.gauge("kubesmb_sessions", "Sessions that have logged in.", "dialect");
    this.#limits = make.gauge("kubesmb_limit", "The server's configured limits.", "limit");
    this.#perShare = {
      odirs: make.gauge("kubesmb_odirs", "Open directory searches.", "share", "state"),
      oldest: make.gauge("kubesmb_oldest_odir_age_seconds", "Age of the oldest open search.", "share"),
      files: make.gauge("kubesmb_open_files", "Open handles of files, folders and streams.", "share"),
      leases: make.gauge("kubesmb_directory_leases", "Leases under which a client caches a folder.", "share"),
      locks: make.gauge("kubesmb_locks", "Byte-range locks held.", "share"),
      queue: make.gauge("kubesmb_pool_queue_depth", "Jobs that wait for one of the share's threads.", "share"),
      size: make.gauge("kubesmb_volume_size_bytes", "Size of the share's file system.", "share"),
      available: make.gauge("kubesmb_volume_available_bytes", "Space that the server can still use.", "share"),
    };
  }

  async refresh(): Promise<void> {
    const core = this.#core;
    const shares = [...core.shares];
    const queued = shares.map((share) => share.volume.root.disk.queued);
    const spaces = await Promise.all(shares.map((share) => this.#space(share)));

    const { odirs, oldest, files, leases, locks, queue, size, available } = this.#perShare;
    for (const gauge of Object.values(this.#perShare)) gauge.remove();
    for (const { name: share } of core.settings.config.shares) {
      for (const state of ODIR_STATES) odirs.of(share, state);
      for (const gauge of [oldest, files, leases, locks, queue]) gauge.of(share);
    }
    shares.forEach(({ name: share }, index) => {
      queue.of(share).value = queued[index] ?? 0;
      const space = spaces[index];
      if (!space) return;
      size.of(share).value = space.totalBytes;
      available.of(share).value = space.availableBytes;
    });
    for (const ofile of core.openFiles) {
      files.of(ofile.share.name).value++;
      locks.of(ofile.share.name).value += core.locks.heldBy(ofile).length;
    }
    for (const ofile of core.directoryLeases) leases.of(ofile.share.name).value++;
    for (const [limit, value] of Object.entries(core.settings.config.limits))
      this.#limits.of(limit).value = value as number;
    this.#refreshSizes();
    this.#countOdirs();
    this.#countSessions();
  }

  #countOdirs(): void {
    const oldest = new Map<string, number>();
    for (const {
      share: { name },
      state,
      openedAt,
    } of this.#core.searches) {
      this.#perShare.odirs.of(name, state).value++;
      oldest.set(name, Math.min(openedAt, oldest.get(name) ?? openedAt));
    }
    for (const [share, openedAt] of oldest) this.#perShare.oldest.of(share).value = (Date.now() - openedAt) / 1000;
  }

  #countSessions(): void {
    for (const dialect of this.#dialects) this.#sessions.of(dialect).value = 0;
    for (const { state, client } of this.#core.sessions) {
      if (state !== "active") continue;
      this.#dialects.add(client.dialect);
      this.#sessions.of(client.dialect).value++;
    }
  }

  /** At most one call is under way for a share, however often it is scraped. */
  #space(share: Share): Promise<Space | undefined> {
    const measuring =
      this.#measuring.get(share) ??
      share.volume
        .space()
        .catch(() => undefined)
        .finally(() => this.#measuring.delete(share));
    this.#measuring.set(share, measuring);
    return Promise.race([measuring, setTimeout(SPACE_WAIT_MS, undefined, { ref: false })]);
  }
}
