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
}

export type ShareProblem =
  | { reason: "VolumeUnavailable"; message: string }
  | { reason: "VolumeNotWritable"; message: string; uid: number; gid: number; mode: number };

export function revisionOf(...parts: (Buffer | string)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("hex");
}
