import type { ServerConfig } from "../../crds/config.ts";
import type { Settings } from "../core/model/settings.ts";
import type { User } from "../core/model/user.ts";
import type { ShareTable } from "../core/services/share-table.ts";

export interface ConfigParts {
  settings: Settings;
  shares: ShareTable;
}

/** The config that one user's calls are answered from. With `accessBasedShareList`, it lacks the shares of others. */
export function configShownTo(user: User, { settings: { config }, shares }: ConfigParts): ServerConfig {
  if (!config.accessBasedShareList) return config;
  return { ...config, shares: config.shares.filter(({ name }) => shares.get(name)?.admits(user)) };
}
