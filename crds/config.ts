/**
 * What one server process serves, with every default filled in. The operator writes it as JSON to a server's
 * config Secret, and `kubesmb serve` builds it from manifests. It holds NT hashes, never passwords.
 */
export interface ServerConfig {
  version: 1;
  /** The host name shown to clients. */
  name: string;
  /** Seeds the server GUID, so it is the same after a restart. */
  identity: string;
  /** Ignored by the server. It keeps the public revision of a config from confirming a guessed password. */
  salt?: string;
  protocol: ProtocolConfig;
  limits: Limits;
  log: { level: LogLevel; audit: boolean };
  users: UserConfig[];
  shares: ShareConfig[];
  accessBasedShareList?: boolean;
  /** Only `serve --announce` acts on it. */
  discovery?: { name: string };
  domain?: DomainConfig;
  /** Read by a server that was started with `--pod-uid`. */
  failover?: FailoverConfig;
}

/** Which pod is to serve. That no other does is proved on the volume. */
export interface FailoverConfig {
  /** It rises whenever `pod` changes. */
  term: number;
  /** The pod's uid. */
  pod?: string;
  /** Whether any other pod stands by. Otherwise it serves as soon as the volume is free. */
  standby: boolean;
}

export interface DomainConfig {
  realm: string;
  kind: "Auto" | "ActiveDirectory" | "MIT";
  controllers?: string[];
  /** In base64. Absent while there are no keys, and then only local users log in. */
  keytab?: string;
}

/** An entry of `domainAccess`. */
export interface DomainRule {
  kind: "user" | "group";
  /** As it was written: a name or a SID. */
  name: string;
  access: UserAccess;
  /** What the name stood for when a controller was last asked. */
  sid?: string;
}

export type LogLevel = "trace" | "debug" | "info" | "warn" | "error";

export interface ProtocolConfig {
  smb1: boolean;
  ntlm: boolean;
  ntlmv1: boolean;
  signing: "Required" | "Optional";
  multichannel: "Auto" | "Always" | "Never";
  timeZone: string;
  codePage: string;
}

/** Each is a total for the server, apart from `maxFindEntries`, which caps one reply (0 is no cap). */
export interface Limits {
  maxConnections: number;
  maxSessions: number;
  maxOpenFiles: number;
  maxOdirs: number;
  maxLocks: number;
  maxFindEntries: number;
}

export interface UserConfig {
  name: string;
  /** MD4 of the UTF-16LE password, in hex. */
  ntHash: string;
  /** Those of earlier passwords that still log in. */
  previousNtHashes?: string[];
}

export type UserAccess = "ReadOnly" | "ReadWrite" | "Admin";

export interface NamesConfig {
  caseSensitive: boolean;
  shortNames: boolean;
  mapping: "PrivateUse" | "Catia" | "None";
  reserved: "Hide" | "Show";
  hidden?: string[];
  blocked?: string[];
}

export interface RecycleBinConfig {
  retentionSeconds: number;
  maxBytes?: number;
  exclude: string[];
}

export interface ShareConfig {
  name: string;
  comment: string;
  /** Where the volume is mounted. */
  volumePath: string;
  /** The folder inside the volume, or "" for its root. */
  subPath: string;
  readOnly: boolean;
  browseable: boolean;
  users: { name: string; access: UserAccess; groups?: string[] }[];
  domainAccess?: DomainRule[];
  homeFolders?: boolean;
  guest: "None" | "ReadOnly" | "ReadWrite";
  encryption: "Optional" | "Required";
  names: NamesConfig;
  accessBasedEnumeration: boolean;
  directorySymlinks: boolean;
  fileMode: number;
  directoryMode: number;
  continuousAvailability: boolean;
  clientCaching: boolean;
  recycleBin?: RecycleBinConfig;
  maxBytes?: number;
  timeMachine?: boolean;
  /** `folder` is a path from the volume's root. */
  previousVersions?: { folder: string };
}
