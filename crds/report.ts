import { createHash } from "node:crypto";

/** The JSON that a server answers on `/configz`. The operator reads it to decide whether a share is Ready. */
export interface ServerReport {
  /** SHA-256, in hex, of the bytes of the config that is being served. */
  revision: string;
  /** The newest config, if it did not load. */
  rejected?: { revision: string; message: string };
  /** Those of `NEWER_FIELDS` that it acts on. */
  fields?: string[];
  shares: { name: string; problem?: ShareProblem }[];
  /** Only from a server that has a domain. */
  domain?: DomainReport;
  /** Given by a server that takes part in failover. */
  ownership?: Ownership;
}

/** A pod that is `waiting` is to serve, once the former server is known to have stopped. */
export type Role = "standby" | "waiting" | "active";

export interface Ownership {
  role: Role;
  /** Whether it can read and write every writable share's folder now. */
  seesVolume: boolean;
  /** Whether it has seen another pod's claim there, which shows that the two have the same volume. */
  seesServer: boolean;
  /** The uids of the pods whose claims have stopped changing. */
  silent: string[];
}

/** What can be wrong between a server and its domain. docs/domain-troubleshooting.md explains each. */
export const DOMAIN_PROBLEMS = [
  "KerberosMissing",
  "NoKeys",
  "DnsLookupFailed",
  "ControllerUnreachable",
  "ClockSkew",
  "KeytabStale",
  "AccountNotFound",
  "ServiceNameMissing",
  "LookupFailed",
  "UnknownAccount",
  "CredentialMissing",
  "CredentialRefused",
  "JoinRefused",
  "AccountExists",
  "AccountLost",
  "ServiceNameTaken",
  "OrganizationalUnitNotFound",
  "PasswordChangeRefused",
  "DnsRecordRefused",
] as const;
export type DomainReason = (typeof DOMAIN_PROBLEMS)[number];

export interface DomainReport {
  /** No controller has been asked yet about this config. */
  pending: boolean;
  /** `fatal` if no domain user can log in. Otherwise they can, and only names cannot be looked up. */
  problem?: { reason: DomainReason; message: string; fatal: boolean };
  /** What the names in `domainAccess` stand for, by `ruleKey`. */
  sids: Record<string, string>;
  /** Why an entry of `domainAccess` matches nobody, by `ruleKey`. */
  unknown: Record<string, string>;
}

export function ruleKey(realm: string, { kind, name }: { kind: string; name: string }): string {
  return `${realm} ${kind} ${name}`;
}

export type ShareProblem =
  | { reason: "VolumeUnavailable"; message: string }
  | { reason: "VolumeNotWritable"; message: string; uid: number; gid: number; mode: number };

export function revisionOf(...parts: (Buffer | string)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("hex");
}
