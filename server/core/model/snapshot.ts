import type { ShareConfig } from "../../../crds/config.ts";
import { FILE_ALL_ACCESS, READ_ONLY_ACCESS } from "../../security/access-mask.ts";
import type { FileStat } from "../../storage/file-stat.ts";
import type { Volume } from "../../storage/volume.ts";
import { type Grant, Share } from "./share.ts";
import type { User } from "./user.ts";

export function snapshotConfig(config: ShareConfig): ShareConfig {
  return { ...config, readOnly: true, clientCaching: false, recycleBin: undefined, maxBytes: undefined };
}

/**
 * A share as it was. It has the live share's users and rules as they are now, and its files' ACLs as they were. As on
 * Windows, an open gets the rights to change a file, and each change fails.
 */
export class Snapshot extends Share {
  #configuredFor: ShareConfig | undefined;

  constructor(
    readonly live: Share,
    volume: Volume,
  ) {
    super(live.id, volume, live.metrics, live.owner);
  }

  /** Takes over any change of the live share's config. */
  refresh(): this {
    if (this.#configuredFor !== this.live.config) this.configure(snapshotConfig(this.live.config));
    this.#configuredFor = this.live.config;
    return this;
  }

  override admits(user: User): boolean {
    return this.live.admits(user);
  }

  override grantFor(user: User): Grant {
    return this.live.grantFor(user);
  }

  override allowedAccess(
    user: User,
    stat: Pick<FileStat, "securityDescriptor" | "permitted">,
    backupIntent = false,
  ): number {
    const permitted = stat.permitted | (FILE_ALL_ACCESS & ~READ_ONLY_ACCESS);
    return super.allowedAccess(user, { securityDescriptor: stat.securityDescriptor, permitted }, backupIntent);
  }
}
