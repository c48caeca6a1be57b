import type { ServerConfig, ShareConfig } from "./config.ts";

/** A config as the operator writes it. */
export interface ConfigFile extends ServerConfig {
  /** Those that a server of the first release must not serve, as it would show what they keep from clients. */
  guardedShares?: ShareConfig[];
}

function needsNewServer(share: ShareConfig): boolean {
  return !!share.names.blocked?.length || !!share.previousVersions || !!share.homeFolders;
}

export function toConfigFile(config: ServerConfig): ConfigFile {
  const guardedShares = config.shares.filter(needsNewServer);
  if (guardedShares.length === 0) return config;
  return { ...config, shares: config.shares.filter((share) => !needsNewServer(share)), guardedShares };
}

export function fromConfigFile({ guardedShares = [], ...config }: ConfigFile): ServerConfig {
  return { ...config, shares: [...config.shares, ...guardedShares] };
}
