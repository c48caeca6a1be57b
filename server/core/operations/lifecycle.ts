import { isDeepStrictEqual } from "node:util";
import type { ServerConfig } from "../../../crds/config.ts";
import { Turns } from "../../async/turns.ts";
import type { Ofile } from "../model/ofile.ts";
import type { OpenFiles } from "../model/open-files.ts";
import type { Settings } from "../model/settings.ts";
import type { Share } from "../model/share.ts";
import type { User } from "../model/user.ts";
import type { DurableHandles } from "../services/durable/durable-handles.ts";
import type { DirectoryLeases } from "../services/leases/directory-leases.ts";
import { Caching } from "../services/leases/lease.ts";
import type { Leases } from "../services/leases/leases.ts";
import type { PreviousVersions } from "../services/previous-versions.ts";
import type { Disposal } from "../services/recycle-bin/disposal.ts";
import type { Membership } from "../services/membership.ts";
import type { ShareTable } from "../services/share-table.ts";
import type { Closer } from "./closer.ts";
import type { Sessions } from "./sessions.ts";
import type { Trees } from "./trees.ts";

/** What a new config, and the server's stop, do to all that is open. */
export class Lifecycle {
  readonly #turns = new Turns();
  #stopped = false;

  constructor(
    private readonly settings: Settings,
    private readonly membership: Membership,
    private readonly openFiles: OpenFiles,
    private readonly shares: ShareTable,
    private readonly leases: Leases,
    private readonly directoryLeases: DirectoryLeases,
    private readonly durable: DurableHandles,
    private readonly closer: Closer,
    private readonly trees: Trees,
    private readonly sessions: Sessions,
    private readonly disposal: Disposal,
    private readonly versions: PreviousVersions,
  ) {}

  /** Takes effect for the clients that are connected, too. */
  configure(config: ServerConfig): Promise<void> {
    return this.#turns.take("config", async () => {
      await this.membership.configure(config);
      await this.#apply(config);
    });
  }

  /** For when a name in `domainAccess` has come to mean something else. */
  reapply(): Promise<void> {
    return this.#turns.take("config", async () => (this.#stopped ? undefined : this.#apply(this.settings.config)));
  }

  async #apply(given: ServerConfig): Promise<void> {
    const { settings, sessions } = this;
    const before = new Map([...this.openFiles].map(({ share }) => [share, share.config]));
    const realm = settings.config.domain?.realm;
    const config = (settings.config = this.membership.withSids(given));
    const known = ({ kind, name, domain }: User): boolean => {
      if (domain) return config.domain?.realm === realm;
      return config.protocol.ntlm && (kind === "user" ? !!settings.findUser(name) : settings.allowsGuests);
    };
    const removed = [...sessions].filter((it) => it.state === "active" && !known(it.user));
    await Promise.all([
      ...removed.map((it) => sessions.close(it, { keepDurable: false })),
      this.shares.configure(config.shares),
    ]);
    this.versions.refresh();
    await Promise.all([
      this.trees.closeWhere(({ share, session }) => !!share && !share.admits(session.user)),
      this.closer.discardAll([...this.openFiles].filter(isShutOut)),
    ]);
    for (const share of new Set([...this.shares, ...[...this.trees].flatMap((tree) => tree.share ?? [])]))
      this.disposal.follow(share);
    // What a listing shows, and to whom, follows from the share's settings.
    const changed = new Set([...before].flatMap(([share, old]) => (isDeepStrictEqual(old, share.config) ? [] : share)));
    for (const ofile of this.openFiles) {
      const lease = this.leases.of(ofile);
      if (lease && ofile.isDirectory && changed.has(ofile.share)) this.directoryLeases.revoke(lease);
      else if (!ofile.share.config.clientCaching) lease?.revoke(Caching.ALL);
    }
  }

  async closeAllOn(share: Share): Promise<void> {
    await this.trees.closeWhere((tree) => tree.share === share);
    await this.closer.discardAll([...this.openFiles].filter((ofile) => ofile.share === share));
  }

  /** Ends every session, and saves the durable handles for the next process. */
  async stop(): Promise<void> {
    await this.#turns.take("config", async () => void (this.#stopped = true));
    await Promise.all([...this.sessions].map((session) => this.sessions.close(session)));
    await this.trees.closeWhere(() => true);
    this.directoryLeases.tellAllWrites();
    await this.durable.saveAll();
    await Promise.all([this.shares.release(), this.membership.leave()]);
  }
}

function isShutOut({ share, user, path, linkTarget = "" }: Ofile): boolean {
  return !share.admits(user) || share.volume.isOutOfReach(path) || share.volume.isOutOfReach(linkTarget);
}
