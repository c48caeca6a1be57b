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

export type ShareProblem =
  | { reason: "VolumeUnavailable"; message: string }
  | { reason: "VolumeNotWritable"; message: string; uid: number; gid: number; mode: number };

export function revisionOf(...parts: (Buffer | string)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("hex");
}
