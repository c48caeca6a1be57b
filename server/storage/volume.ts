import { join } from "node:path";
import type { ShareConfig } from "../../crds/config.ts";
import type { ShareProblem } from "../../crds/report.ts";
import type { Soon } from "../async/soon.ts";
import { decodePath } from "../names/disk-text.ts";
import type { ShareMetrics } from "../telemetry/metrics.ts";
import { createEntry, type NewFile } from "./creating.ts";
import type { DiskFile } from "./disk-file.ts";
import { Disk } from "./disk.ts";
import { check, type Report } from "./errors.ts";
import { readSpace, type Space } from "./file-system.ts";
import { FileSystems } from "./file-systems.ts";
import { diagnose, openRoot } from "./mount.ts";
import { NameIndex } from "./name-index.ts";
import { type NameRules, nameRulesOf } from "./name-rules.ts";
import { type DataMode, openEntry, type OpenFile, type Sought } from "./opening.ts";
import { leafOf, parentOf } from "./paths.ts";
import { PRIVATE_FOLDER, PrivateFiles } from "./private-files.ts";
import { linkEntry, removeEntry, renameEntry } from "./renaming.ts";
import type { Root } from "./root.ts";
import { Sidecars } from "./sidecars.ts";

export type { DataMode, NewFile, OpenFile };

const PRIVATE_NAMES = [PRIVATE_FOLDER.toUpperCase(), ".$EXTEND"];
const LONGEST_LINK = 4096;

const openVolumes = new Set<Volume>();

/** A share's folder. Paths are disk paths with exact names, and no link is ever followed. */
export class Volume {
  readonly root: Root;
  readonly rootPath: string;
  /** Whether this is the share's folder as a snapshot has it. */
  readonly isSnapshot: boolean;
  readonly state: PrivateFiles;
  readonly names: NameIndex;
  fileSystems!: FileSystems;
  sidecars!: Sidecars;
  config: ShareConfig;
  nameRules: NameRules;

  private constructor(
    config: ShareConfig,
    root: Root,
    rootPath: string,
    private readonly report: Report,
    isSnapshot: boolean,
  ) {
    this.isSnapshot = isSnapshot;
    this.config = config;
    this.nameRules = nameRulesOf(config);
    this.root = root;
    this.rootPath = rootPath;
    this.names = new NameIndex(root, () => this.config.names, report);
    this.state = new PrivateFiles(root, () => this.config);
  }

  /** Throws an Error whose message says what is wrong with the folder. `snapshot` is a path from the volume's root. */
  static async open(
    config: ShareConfig,
    metrics: Pick<ShareMetrics, "disk">,
    report: Report,
    snapshot?: string,
  ): Promise<Volume> {
    return Volume.#open(config, new Disk(metrics), report, snapshot);
  }

  /** Another folder of the same volume. They stall together, so they share one allowance of threads. */
  openBeneath(config: ShareConfig): Promise<Volume> {
    return Volume.#open(config, this.root.disk, this.report);
  }

  static async #open(config: ShareConfig, disk: Disk, report: Report, snapshot?: string): Promise<Volume> {
    const { root, rootPath } = await openRoot(
      snapshot ? { ...config, subPath: join(snapshot, config.subPath) } : config,
      disk,
    );
    try {
      const volume = new Volume(config, root, rootPath, report, !!snapshot);
      volume.fileSystems = await FileSystems.open(root, () => !volume.config.readOnly, snapshot);
      volume.sidecars = await Sidecars.open(volume.state, root, rootPath, report, !!snapshot);
      openVolumes.add(volume);
      return volume;
    } catch (error) {
      await root.close();
      throw error;
    }
  }

  configure(config: ShareConfig): void {
    if (JSON.stringify(config.names) !== JSON.stringify(this.config.names)) this.names.close();
    this.config = config;
    this.nameRules = nameRulesOf(config);
  }

  get closed(): boolean {
    return !openVolumes.has(this);
  }

  problem(): Promise<ShareProblem | undefined> {
    return diagnose(this.root, this.config);
  }

  space(): Promise<Space> {
    return readSpace(this.root);
  }

  /**
   * Whether the name is the server's own, in this share's root or in that of another share inside it, or is the volume's
   * own for a file that has been deleted, or is one that the config keeps from clients.
   */
  isPrivate(folder: string, name: string): boolean {
    if (this.nameRules.blocks?.(folder, name)) return true;
    if (name[0] !== ".") return false;
    if (!PRIVATE_NAMES.includes(name.toUpperCase())) return this.fileSystems.atRoot.sillyName?.test(name) ?? false;
    const absolute = join(this.rootPath, folder);
    // A snapshot has those of the inner shares too.
    return folder === "" || this.isSnapshot || [...openVolumes].some((other) => other.rootPath === absolute);
  }

  /** Whether any name on the path is private. */
  isOutOfReach(path: string): boolean {
    return path !== "" && (this.isPrivate(parentOf(path), leafOf(path)) || this.isOutOfReach(parentOf(path)));
  }

  /** Whether the root of this share, or of another, or the folder of snapshots, is at `path` or beneath it. */
  holdsShare(path: string): boolean {
    const { previousVersions, subPath } = this.config;
    if (previousVersions?.folder.startsWith(join(subPath, path, "/"))) return true;
    const prefix = join(this.rootPath, path, "/");
    return [...openVolumes].some((other) => join(other.rootPath, "/").startsWith(prefix));
  }

  open(path: string, mode: DataMode): Soon<Sought | undefined> {
    return openEntry(this, path, mode);
  }

  create(path: string, file: NewFile): Soon<OpenFile> {
    return createEntry(this, path, file);
  }

  rename(from: string, to: string, options: { replace: boolean; key: string }): Promise<void> {
    return renameEntry(this, from, to, options);
  }

  link(file: DiskFile, key: string, to: string, options: { replace: boolean }): Promise<void> {
    return linkEntry(this, file, key, to, options);
  }

  remove(path: string, key: string): Promise<void> {
    return removeEntry(this, path, key);
  }

  async readLink(path: string): Promise<string> {
    return this.root.inParent(path, (job, folder, name) => {
      const room = job.room(LONGEST_LINK);
      const step = job.add("readLink", folder, name, room);
      return () => decodePath(job.bytes(room, check(job, step)));
    });
  }

  async close(): Promise<void> {
    openVolumes.delete(this);
    this.names.close();
    this.sidecars.close();
    await this.root.close();
  }
}
