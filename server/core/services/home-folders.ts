import { join } from "node:path";
import { Turns } from "../../async/turns.ts";
import type { ShareConfig } from "../../../crds/config.ts";
import { userSidOf } from "../../security/token.ts";
import type { Reporter } from "../../telemetry/reporter.ts";
import { SmbError, Status } from "../../wire/status.ts";
import type { Share } from "../model/share.ts";
import type { User } from "../model/user.ts";
import { homeFolderOf } from "./home-names.ts";

const IDLE_MS = 60_000;

interface Home {
  readonly parent: Share;
  readonly folder: string;
  readonly share: Share;
  /** Since the last look for idle ones. */
  wasEntered: boolean;
}

interface Events {
  /** As for any share. */
  opened(share: Share): Promise<void>;
  removed(share: Share): Promise<void>;
  /** The shares that have a tree or an open file. */
  inUse(): Set<Share | undefined>;
  /** Whether a share is still the one that is served under its name. */
  isServed(share: Share): boolean;
}

/**
 * Serves each user of a `homeFolders` share a share of their own, whose root is their folder. So what keeps a client
 * inside a share keeps it inside its home. One is open only while it is used.
 */
export class HomeFolders {
  readonly #homes = new Map<string, Home>();
  readonly #turns = new Turns();
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly reporter: Reporter,
    private readonly events: Events,
  ) {}

  /** Makes the folder at the user's first visit. */
  enter(parent: Share, user: User): Promise<Share> {
    return this.#turns.take(parent.name, async () => {
      if (!this.events.isServed(parent)) throw new SmbError(Status.BAD_NETWORK_NAME);
      const key = `${parent.name}\\${userSidOf(user)}`;
      const home = this.#homes.get(key) ?? (await this.#open(parent, user));
      home.wasEntered = true;
      this.#homes.set(key, home);
      this.#timer ??= setInterval(() => this.#closeIdle(), IDLE_MS).unref();
      return home.share;
    });
  }

  /** After a change of the parent's config. */
  follow(parent: Share): void {
    for (const home of this.#homes.values())
      if (home.parent === parent) home.share.configure(configOf(parent, home.folder));
  }

  /** With `keepFiles`, what is open is left as it is, since its handles may have been saved. */
  closeAllOf(parent: Share, { keepFiles = false } = {}): Promise<void> {
    return this.#closeWhere(parent, () => true, keepFiles);
  }

  async #open(parent: Share, user: User): Promise<Home> {
    try {
      const folder = await homeFolderOf(parent, user);
      const share = await parent.openHome(user, configOf(parent, folder));
      await this.events.opened(share);
      share.configure(configOf(parent, folder));
      return { parent, folder, share, wasEntered: true };
    } catch (error) {
      const cause = error instanceof Error ? error.message : String(error);
      this.reporter.log.warn({ share: parent.name, user: user.name }, `a home folder did not open: ${cause}`);
      throw new SmbError(Status.ACCESS_DENIED);
    }
  }

  #closeIdle(): void {
    if (this.#homes.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
    const inUse = this.events.inUse();
    for (const home of this.#homes.values()) if (inUse.has(home.share)) home.wasEntered = true;
    const isIdle = (home: Home): boolean => {
      const { wasEntered } = home;
      home.wasEntered = false;
      return !wasEntered;
    };
    for (const parent of new Set([...this.#homes.values()].map((home) => home.parent)))
      this.reporter.background("closing idle home folders", this.#closeWhere(parent, isIdle, false));
  }

  #closeWhere(parent: Share, chosen: (home: Home) => boolean, keepFiles: boolean): Promise<void> {
    return this.#turns.take(parent.name, async () => {
      for (const [key, home] of this.#homes) {
        if (home.parent !== parent || !chosen(home)) continue;
        this.#homes.delete(key);
        if (!keepFiles) await this.events.removed(home.share);
        await home.share.volume.close();
      }
    });
  }
}

function configOf({ config }: Share, folder: string): ShareConfig {
  return { ...config, subPath: join(config.subPath, folder) };
}
