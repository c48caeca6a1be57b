/**
 * An upgrade of the operator restarts no server, and a server ignores the fields of a config that it does not know. So
 * each server reports which of these it acts on, and a share that sets another is not Ready.
 */
import type { SmbServerSpec } from "./smb-server.ts";
import type { SmbShareSpec } from "./smb-share.ts";

/** What is in a share's Secrets, which its spec does not show. */
export interface Stored {
  previousPassword: boolean;
}

const isSet: Record<string, (share: SmbShareSpec, server: SmbServerSpec, stored: Stored) => unknown> = {
  "names.hidden": ({ names }) => names.hidden?.length,
  "names.blocked": ({ names }) => names.blocked?.length,
  recycleBin: (share) => share.recycleBin,
  maxSize: (share) => share.maxSize,
  timeMachine: (share) => share.timeMachine,
  previousVersions: (share) => share.previousVersions,
  accessBasedShareList: (_, server) => server.accessBasedShareList,
  domainAccess: ({ domainAccess }) => domainAccess?.length,
  homeFolders: ({ homeFolders }) => homeFolders,
  "users[].groups": ({ users }) => users?.some(({ groups }) => groups?.length),
  "protocol.ntlm": (_, { protocol }) => !protocol.ntlm,
  "protocol.multichannel": (_, { protocol }) => protocol.multichannel !== "Auto",
  clientCaching: (share) => !share.clientCaching,
  previousPassword: (_share, _server, stored) => stored.previousPassword,
};

export const NEWER_FIELDS = Object.keys(isSet);

export function newerFieldsOf(share: SmbShareSpec, server: SmbServerSpec, stored: Stored): string[] {
  return NEWER_FIELDS.filter((field) => isSet[field]?.(share, server, stored));
}
