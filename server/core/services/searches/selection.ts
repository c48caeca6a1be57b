import type { FolderNames, Naming } from "../../../names/folder-names.ts";
import { isReserved, isValid83 } from "../../../names/index.ts";
import { Access } from "../../../security/access-mask.ts";
import type { EntryStat } from "../../../storage/file-stat.ts";
import type { Share } from "../../model/share.ts";
import type { User } from "../../model/user.ts";
import type { Query } from "./entry.ts";
import { passesSearchAttributes } from "./filter.ts";

const READABLE = Access.READ_DATA | Access.READ_ATTRIBUTES | Access.READ_EA;

/** What one user's search shows of the entries that its pattern matches, and under which names. */
export class Selection {
  readonly query: Query;
  readonly #share: Share;
  readonly #user: User;

  constructor(share: Share, user: User, query: Query) {
    this.#share = share;
    this.#user = user;
    this.query = query;
  }

  get isThorough(): boolean {
    return !!this.query.thorough || this.#share.config.accessBasedEnumeration;
  }

  shows(folder: string, name: string): boolean {
    const { volume, config, metrics } = this.#share;
    if (volume.isPrivate(folder, name)) metrics.skipped("private_name");
    else if (config.names.reserved === "Hide" && isReserved(name)) metrics.skipped("reserved_name");
    else return true;
    return false;
  }

  nameFor(names: FolderNames, name: string): Naming | undefined {
    const naming = names.naming(name);
    if (!this.query.shortNamesOnly) return naming;
    const short = naming.shortName || naming.name;
    return isValid83(short) ? { name: short, shortName: "" } : undefined;
  }

  wants(stat: EntryStat): boolean {
    const share = this.#share;
    if (!passesSearchAttributes(stat.attributes, this.query.searchAttributes)) return false;
    if (!share.config.accessBasedEnumeration) return true;
    // A FIFO or a broken link has no data for anyone, and can still be deleted.
    const judged = stat.kind === "symlink" || stat.kind === "special" ? { ...stat, permitted: READABLE } : stat;
    if ((share.allowedAccess(this.#user, judged, this.query.backupIntent) & READABLE) === READABLE) return true;
    share.metrics.skipped("access_denied");
    return false;
  }
}
