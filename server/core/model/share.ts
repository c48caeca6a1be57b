import { createHash } from "node:crypto";
import type { ShareConfig } from "../../../crds/config.ts";
import { Access, FILE_ALL_ACCESS, READ_ONLY_ACCESS } from "../../security/access-mask.ts";
import { allowedAccess, type Token, tokenFor } from "../../security/index.ts";
import type { FileStat } from "../../storage/file-stat.ts";
import type { Volume } from "../../storage/volume.ts";
import type { ShareMetrics } from "../../telemetry/metrics.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { accessOf } from "./access-rules.ts";
import { isSameUser, type User } from "./user.ts";

/** What a share lets one user do. A file's own ACL can only take from `mask`. */
export interface Grant {
  readonly mask: number;
  readonly token: Token;
  readonly admin: boolean;
}

/** A folder that is being served. Its config can change while clients use it. */
export class Share {
  /** Differs for each share of each server, and outlasts a restart. */
  readonly id: Buffer;
  #grants = new WeakMap<User, Grant>();

  constructor(
    private readonly serverGuid: Buffer,
    readonly volume: Volume,
    readonly metrics: ShareMetrics,
    /** Of a home folder, the one user whom it admits. */
    readonly owner?: User,
  ) {
    this.id = createHash("sha256").update(serverGuid).update(this.name.toUpperCase()).digest();
  }

  get config(): ShareConfig {
    return this.volume.config;
  }

  get name(): string {
    return this.config.name;
  }

  configure(config: ShareConfig): void {
    this.#grants = new WeakMap();
    this.volume.configure(config);
  }

  /** No client uses such a share itself, only its homes. */
  get holdsHomes(): boolean {
    return !!this.config.homeFolders && !this.owner;
  }

  async openHome(owner: User, config: ShareConfig): Promise<Share> {
    return new Share(this.serverGuid, await this.volume.openBeneath(config), this.metrics, owner);
  }

  admits(user: User): boolean {
    return this.#accessOf(user) !== undefined;
  }

  grantFor(user: User): Grant {
    let grant = this.#grants.get(user);
    if (!grant) {
      const { access, groups } = this.#accessOf(user) ?? {};
      if (!access) throw new SmbError(Status.ACCESS_DENIED, `${user.name} is not a user of ${this.name}`);
      const admin = access === "Admin";
      const writes = access !== "ReadOnly" && !this.config.readOnly;
      const mask =
        (writes ? FILE_ALL_ACCESS : READ_ONLY_ACCESS) | (admin && writes ? Access.ACCESS_SYSTEM_SECURITY : 0);
      grant = { mask, token: tokenFor(user, admin, groups), admin };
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

  #accessOf(user: User): ReturnType<typeof accessOf> {
    return this.owner && !isSameUser(user, this.owner) ? undefined : accessOf(this.config, user);
  }
}
