import type { ServerConfig } from "../../crds/config.ts";

/** Where a server's config comes from. */
export interface ConfigSource {
  /** Whether a folder that cannot be served is a reason not to start. A pod starts anyway, to report it. */
  readonly needsEveryVolume: boolean;
  /** Cheap enough to poll. Undefined if there is no config yet. */
  read(): Promise<Snapshot | undefined>;
}

export interface Snapshot {
  revision: string;
  /** Throws if the content is no config. */
  load: () => Loaded;
}

export interface Loaded {
  config: ServerConfig;
  warnings?: string[];
  /** Logins that the user can learn in no other way. */
  newLogins?: NewLogin[];
}

export interface NewLogin {
  share: string;
  username: string;
  /** Undefined if the user chose it. */
  password: string | undefined;
}
