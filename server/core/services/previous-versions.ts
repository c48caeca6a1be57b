import { performance } from "node:perf_hooks";
import { splitSnapshotToken } from "../../names/index.ts";
import { VolumeError } from "../../storage/mount.ts";
import { listSnapshots, type SnapshotPlace } from "../../storage/snapshots.ts";
import { Volume } from "../../storage/volume.ts";
import type { Reporter } from "../../telemetry/reporter.ts";
import { SmbError, Status } from "../../wire/status.ts";
import type { Share } from "../model/share.ts";
import { Snapshot, snapshotConfig } from "../model/snapshot.ts";

/** Explorer opens a file in every snapshot, right after it has asked for the list. */
const LIST_MS = 5000;
/** A snapshot that is held open cannot be unmounted, or on ZFS destroyed. */
const IDLE_MS = 15_000;

interface Versions {
  list?: { places: Promise<SnapshotPlace[]>; folder: string; endedAt?: number };
  /** What was last logged about the folder. */
  complaint?: string;
  readonly open: Map<string, { snapshot: Promise<Snapshot>; idle: NodeJS.Timeout }>;
}

/** The snapshots of shares. Each is opened when a client names it, and closed when none uses it. */
export class PreviousVersions {
  readonly #byShare = new WeakMap<Share, Versions>();
  readonly #open = new Set<Snapshot>();

  constructor(
    private readonly reporter: Reporter,
    private readonly isInUse: (snapshot: Share) => boolean,
  ) {}

  /** In Unix seconds, the newest first. */
  async times(share: Share): Promise<number[]> {
    return (await this.#list(share instanceof Snapshot ? share.live : share, 0)).map(({ time }) => time);
  }

  /**
   * The snapshot that a request names, by `time` or by a token in its path, and the path in it. Undefined for a request
   * for the live share.
   */
  named(share: Share, path: string, time?: number): Promise<{ share: Share; path: string }> | undefined {
    const token = share.config.previousVersions && splitSnapshotToken(path);
    const wanted = time ?? token?.time;
    if (wanted === undefined) return undefined;
    return this.#at(share, wanted).then((snapshot) => ({ share: snapshot, path: token?.path ?? path }));
  }

  /** After a new config. */
  refresh(): void {
    for (const snapshot of this.#open) snapshot.refresh();
  }

  async #at(share: Share, time: number): Promise<Snapshot> {
    const find = async (maxAgeMs: number): Promise<SnapshotPlace | undefined> =>
      (await this.#list(share, maxAgeMs)).find((it) => it.time === time);
    const place = (await find(LIST_MS)) ?? (await find(0));
    if (!place) throw new SmbError(Status.OBJECT_NAME_NOT_FOUND, "there is no snapshot of that time");
    const { open } = this.#versionsOf(share);
    // Names such as "nightly.0" pass from one snapshot to the next.
    const key = `${time} ${place.path}`;
    const known = open.get(key);
    known?.idle.refresh();
    if (known) return known.snapshot;

    const snapshot = this.#openAt(share, place.path);
    const closeIfIdle = async (): Promise<void> => {
      const opened = await snapshot;
      if (this.isInUse(opened)) return void idle.refresh();
      open.delete(key);
      this.#open.delete(opened);
      await opened.volume.close();
    };
    const idle = setTimeout(() => this.reporter.background("closing a snapshot", closeIfIdle()), IDLE_MS).unref();
    open.set(key, { snapshot, idle });
    snapshot.catch(() => {
      clearTimeout(idle);
      open.delete(key);
    });
    return snapshot;
  }

  async #openAt(share: Share, path: string): Promise<Snapshot> {
    const report = (what: string, error: unknown): void => this.reporter.report(`${share.name}: ${what}`, error);
    const volume = await Volume.open(snapshotConfig(share.config), share.metrics, report, path).catch(
      (error: unknown) => {
        throw error instanceof VolumeError ? new SmbError(Status.OBJECT_NAME_NOT_FOUND, error.message) : error;
      },
    );
    const snapshot = new Snapshot(share, volume).refresh();
    this.#open.add(snapshot);
    return snapshot;
  }

  /** Requests share a listing that is under way. */
  #list(share: Share, maxAgeMs: number): Promise<SnapshotPlace[]> {
    const folder = share.config.previousVersions?.folder;
    if (folder === undefined) return Promise.resolve([]);
    const versions = this.#versionsOf(share);
    const last = versions.list;
    if (last?.folder === folder && performance.now() - (last.endedAt ?? Infinity) < maxAgeMs) return last.places;
    const complain = (error: unknown): SnapshotPlace[] => {
      if (!(error instanceof VolumeError)) throw error;
      if (versions.complaint !== error.message)
        this.reporter.log.warn({ share: share.name }, `no previous versions: ${error.message}`);
      versions.complaint = error.message;
      return [];
    };
    const places = listSnapshots(share.config, folder, share.volume.root.disk).catch(complain);
    const list: NonNullable<Versions["list"]> = {
      folder,
      places: places.finally(() => (list.endedAt = performance.now())),
    };
    versions.list = list;
    return list.places;
  }

  #versionsOf(share: Share): Versions {
    const versions = this.#byShare.get(share) ?? { open: new Map() };
    this.#byShare.set(share, versions);
    return versions;
  }
}
