import type { ShareConfig, UserAccess } from "../../crds/config.ts";
import { Access, FILE_ALL_ACCESS, FILE_GENERIC_EXECUTE, FILE_GENERIC_READ } from "../security/access-mask.ts";
import { allowedAccess, type Token, tokenFor } from "../security/index.ts";
import type { FileStat } from "../storage/file-stat.ts";
import type { Volume } from "../storage/volume.ts";
import type { ShareMetrics } from "../telemetry/metrics.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Core } from "./core.ts";
import { NameIndex } from "./lookup/name-index.ts";
import type { User } from "./user.ts";

/** What a share lets one user do. A file's own ACL can only take from `mask`. */
export interface Grant {
  readonly mask: number;
  readonly token: Token;
  readonly admin: boolean;
}

export const READ_ONLY_ACCESS = FILE_GENERIC_READ | FILE_GENERIC_EXECUTE;

/** A folder that is being served. Its config can change while clients use it. */
export class Share {
  readonly core: Core;
  readonly volume: Volume;
  readonly metrics: ShareMetrics;
  readonly names: NameIndex;
  #config: ShareConfig;
  #grants = new WeakMap<User, Grant>();

  constructor(core: Core, config: ShareConfig, volume: Volume, metrics: ShareMetrics) {
    this.core = core;
    this.#config = config;
    this.volume = volume;
    this.metrics = metrics;
    this.names = new NameIndex(this);
  }

  get config(): ShareConfig {
    return this.#config;
  }

  get name(): string {
    return this.#config.name;
  }

  configure(config: ShareConfig): void {
    if (JSON.stringify(config.names) !== JSON.stringify(this.#config.names)) this.names.close();
    this.#config = config;
    this.#grants = new WeakMap();
    this.volume.config = config;
  }

  admits(user: User): boolean {
    return this.#accessOf(user) !== undefined;
  }

  grantFor(user: User): Grant {
    let grant = this.#grants.get(user);
    if (!grant) {
      const access = this.#accessOf(user);
      if (!access) throw new SmbError(Status.ACCESS_DENIED, `${user.name} is not a user of ${this.name}`);
      const admin = access === "Admin";
      const writes = access !== "ReadOnly" && !this.#config.readOnly;
      const mask =
        (writes ? FILE_ALL_ACCESS : READ_ONLY_ACCESS) | (admin && writes ? Access.ACCESS_SYSTEM_SECURITY : 0);
      grant = { mask, token: tokenFor(user, admin), admin };
      this.#grants.set(user, grant);
    }
    return grant;
  }

  /** What the share, the file's ACL and the volume all allow. Backup intent takes an Admin past the ACL. */
  allowedAccess(user: User, stat: Pick<FileStat, "securityDescriptor" | "permitted">, backupIntent = false): number {
    const { mask, token, admin } = this.grantFor(user);
    const byAcl = admin && backupIntent ? FILE_ALL_ACCESS : allowedAccess(stat.securityDescriptor, token);
    return mask & byAcl & stat.permitted;
  }

  /** The same for every share that leads to one file. */
  absolutePath(diskPath: string): string {
    const root = this.volume.rootPath === "/" ? "" : this.volume.rootPath;
    return diskPath === "" ? root : `${root}/${diskPath}`;
  }

  diskPath(absolutePath: string): string {
    return absolutePath.slice(this.absolutePath("").length + 1);
  }

  #accessOf(user: User): UserAccess | undefined {
    const name = user.name.toUpperCase();
    const listed = user.kind === "user" ? this.#config.users.find((it) => it.name.toUpperCase() === name) : undefined;
    if (listed) return listed.access;
    return this.#config.guest === "None" ? undefined : this.#config.guest;
  }
}
