/**
 * An upgrade of the operator restarts no server, and a server ignores the fields of a config that it does not know. So
 * each server reports which of these it acts on, and a share that sets another is not Ready.
 */
import type { SmbServerSpec } from "./smb-server.ts";
import type { SmbShareSpec } from "./smb-share.ts";

const isSet: Record<string, (share: SmbShareSpec, server: SmbServerSpec) => unknown> = {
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
};

export const NEWER_FIELDS = Object.keys(isSet);

export function newerFieldsOf(share: SmbShareSpec, server: SmbServerSpec): string[] {
  return NEWER_FIELDS.filter((field) => isSet[field]?.(share, server));
}
