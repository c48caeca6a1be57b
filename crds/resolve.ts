import type { ServerConfig, ShareConfig, UserConfig } from "./config.ts";
import { type Login, loginsOf, type SecretLookup } from "./credentials.ts";
import type { Problem } from "./problem.ts";
import { bytesOf, recycleBinConfig } from "./share-features.ts";
import { groupIdOf, relativeIdOf } from "./relative-id.ts";
import { domainRulesOf, NO_DOMAIN, resolveDomain } from "./resolve-domain.ts";
import { type SmbServerSpec, serverSpecSchema } from "./smb-server.ts";
import type { SmbShare } from "./smb-share.ts";

export interface ResolveInput {
  /** The host name shown to clients. */
  name: string;
  /** Anything that stays the same across restarts, and differs between servers. */
  identity: string;
  /** Undefined means every default. */
  spec: SmbServerSpec | undefined;
  shares: SmbShare[];
  secret: SecretLookup;
  /** The keytab of the account that `domain.join` made. */
  joinedKeytab?: Buffer;
  /** Where the share's volume is mounted. Undefined leaves the share out, though it keeps its claim to its names. */
  volumePath: (share: SmbShare) => string | undefined;
}

export interface Resolution {
  config: ServerConfig;
  /** The shares in `config`, in its order. */
  served: SmbShare[];
  /** By `metadata.name`. A share with nothing wrong has no entry. */
  problems: Map<string, Problem[]>;
  /** Why the domain has no keys. Its field is one of the server's spec. */
  domainProblem?: Problem;
}

export function shareNameOf(share: SmbShare): string {
  return share.spec.shareName ?? share.metadata.name;
}

/**
 * Turns one server's resources into its config. The older share wins a name, and the younger is left out. A user who
 * cannot be resolved is left out alone, so that a typo in a new user does not cut off the share's other users.
 */
export function resolveServer(input: ResolveInput): Resolution {
  const { protocol, limits, log, accessBasedShareList } = input.spec ?? serverSpecSchema.parse({});
  const domain = input.spec?.domain && resolveDomain(input.spec.domain, input.secret, input.joinedKeytab);
  const ids = new Map<number, string>();
  const shareOwners = new Map<string, SmbShare>();
  const accounts: Accounts = new Map();
  const problems = new Map<string, Problem[]>();
  const served: SmbShare[] = [];
  const shares: ShareConfig[] = [];

  for (const share of input.shares.toSorted(byAge)) {
    const owner = shareOwners.get(fold(shareNameOf(share)));
    if (owner) {
      problems.set(share.metadata.name, [shareNameConflict(share, owner)]);
      continue;
    }
    shareOwners.set(fold(shareNameOf(share)), share);

    const outcomes = loginsOf(share, input.secret).map((it) =>
      "reason" in it ? it : (sameSid(it, ids) ?? admit(it, share, accounts)),
    );
    if (share.spec.domainAccess?.length && !domain) outcomes.push(NO_DOMAIN);
    const faults = outcomes.filter((it) => "reason" in it);
    if (faults.length > 0) problems.set(share.metadata.name, faults);

    const volumePath = input.volumePath(share);
    if (volumePath === undefined) continue;
    const logins = outcomes.filter((it) => "ntHash" in it);
    served.push(share);
    shares.push(shareConfig(share, volumePath, logins));
  }

  const inUse = new Set(shares.flatMap((share) => share.users.map(({ name }) => name)));
  const users = [...accounts.values()].map(({ user }) => user).filter(({ name }) => inUse.has(name));
  const { name, identity } = input;
  const config: ServerConfig = { version: 1, name, identity, protocol, limits, log, users, shares };
  if (accessBasedShareList) config.accessBasedShareList = true;
  if (input.spec?.discovery) config.discovery = input.spec.discovery;
  if (domain) config.domain = domain.config;
  return { config, served, problems, domainProblem: domain?.problem };
}

interface Account {
  user: UserConfig;
  /** The first that named the user. */
  share: SmbShare;
}

/** By the relative id, which all spellings of a name have in common. */
type Accounts = Map<number, Account>;

const fold = (name: string): string => name.toUpperCase();

/** Timestamps have whole seconds, so names break a tie. Shares that have none keep their order, after the others. */
function byAge({ metadata: a }: SmbShare, { metadata: b }: SmbShare): number {
  if (!a.creationTimestamp || !b.creationTimestamp) return Number(!a.creationTimestamp) - Number(!b.creationTimestamp);
  return Date.parse(a.creationTimestamp) - Date.parse(b.creationTimestamp) || (a.name < b.name ? -1 : 1);
}

/** A client logs in before it names a share, so a name has one password on a server, and any share's previous one. */
function admit(login: Login, share: SmbShare, accounts: Accounts): Login | Problem {
  const id = relativeIdOf(login.name);
  const known: Account = accounts.get(id) ?? { user: { name: login.name, ntHash: login.ntHash }, share };
  accounts.set(id, known);
  if (fold(known.user.name) !== fold(login.name)) {
    return {
      reason: "UserConflict",
      message: `user "${login.name}" would have the same SID, and so the same file permissions, as "${known.user.name}" in SmbShare "${known.share.metadata.name}": use another user name`,
      field: login.field,
    };
  }
  if (known.user.ntHash === login.ntHash) {
    const previous = new Set([known.user, login].flatMap((it) => it.previousNtHashes ?? []));
    if (previous.size > 0) known.user.previousNtHashes = [...previous];
    return { ...login, name: known.user.name };
  }
  return {
    reason: "UserConflict",
    message: `user "${login.name}" has another password in SmbShare "${known.share.metadata.name}" on the same server: use the same Secret, or another user name`,
    field: login.field,
  };
}

/** A group must not share its SID with another, or with a user. `ids` has the names that were met before, by their id. */
function sameSid({ name, groups = [], field }: Login, ids: Map<number, string>): Problem | undefined {
  const wanted = groups.map((group): [number, string] => [groupIdOf(group), `group "${group}"`]);
  for (const [id, what] of [[relativeIdOf(name), `user "${name}"`] as const, ...wanted]) {
    const holder = ids.get(id) ?? what;
    ids.set(id, holder);
    if (fold(holder) === fold(what) || [holder, what].every((it) => it.startsWith("user"))) continue;
    const message = `${what} would have the same SID, and so the same file permissions, as ${holder}: use another name`;
    return { reason: "UserConflict", message, field };
  }
  return undefined;
}

function shareNameConflict(share: SmbShare, owner: SmbShare): Problem {
  return {
    reason: "ShareNameConflict",
    message: `the older SmbShare "${owner.metadata.name}" is already served as "${shareNameOf(owner)}": set another spec.shareName`,
    field: share.spec.shareName === undefined ? ["metadata", "name"] : ["spec", "shareName"],
  };
}

function shareConfig(share: SmbShare, volumePath: string, logins: Login[]): ShareConfig {
  const { spec } = share;
  const folders = (spec.storage.subPath ?? "").split("/").filter((part) => part !== "" && part !== ".");
  return {
    name: shareNameOf(share),
    comment: spec.comment ?? "",
    volumePath,
    subPath: folders.join("/"),
    readOnly: spec.readOnly,
    browseable: spec.browseable,
    users: logins.map(({ name, access, groups }) => ({ name, access, groups })),
    domainAccess: domainRulesOf(share),
    homeFolders: spec.homeFolders || undefined,
    guest: spec.guest,
    encryption: spec.encryption,
    names: spec.names,
    accessBasedEnumeration: spec.accessBasedEnumeration,
    directorySymlinks: spec.directorySymlinks,
    fileMode: Number.parseInt(spec.fileMode, 8),
    directoryMode: Number.parseInt(spec.directoryMode, 8),
    continuousAvailability: spec.continuousAvailability,
    clientCaching: spec.clientCaching,
    recycleBin: spec.recycleBin && recycleBinConfig(spec.recycleBin),
    maxBytes: bytesOf(spec.maxSize),
    timeMachine: spec.timeMachine || undefined,
    previousVersions: spec.previousVersions && { folder: spec.previousVersions.folder.replace(/\/$/, "") },
  };
}
