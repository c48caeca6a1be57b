/** What the server tells of itself and its shares, over RPC and RAP alike. */
import type { ServerConfig } from "../../crds/config.ts";
import { IPC_SHARE } from "../core/model/tree.ts";

export const WORKGROUP = "WORKGROUP";
export const SERVER_COMMENT = "kubesmb";
export const PLATFORM_ID_NT = 500;
/** Clients choose features by the version of Windows that they take the server for. */
export const OS_VERSION = { major: 10, minor: 0 } as const;
const ServerType = { WORKSTATION: 0x0001, SERVER: 0x0002, NT: 0x1000, SERVER_NT: 0x8000 } as const;
export const SERVER_TYPE = ServerType.WORKSTATION | ServerType.SERVER | ServerType.NT | ServerType.SERVER_NT;

/** MS-SRVS 2.2.2.4. */
const ShareType = { DISK: 0, IPC: 3, SPECIAL: 0x80000000 } as const;

export interface ShareInfo {
  name: string;
  type: number;
  comment: string;
  browseable: boolean;
  accessBasedEnumeration: boolean;
}

const IPC: ShareInfo = {
  name: IPC_SHARE,
  type: ShareType.IPC + ShareType.SPECIAL,
  comment: "Remote IPC",
  browseable: true,
  accessBasedEnumeration: false,
};

export function serverName(config: ServerConfig): string {
  return config.name.toUpperCase();
}

export function listShares(config: ServerConfig): ShareInfo[] {
  return allShares(config).filter((share) => share.browseable);
}

/** A share that is not browseable is still there for whoever knows its name. */
export function findShare(config: ServerConfig, name: string): ShareInfo | undefined {
  return allShares(config).find((share) => share.name.toUpperCase() === name.toUpperCase());
}

function allShares(config: ServerConfig): ShareInfo[] {
  return [...config.shares.map((share) => ({ ...share, type: ShareType.DISK })), IPC];
}
