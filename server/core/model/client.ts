import type { Ofile } from "./ofile.ts";

/** The far end of a session, as its dialect presents it to the core. */
export interface Client {
  readonly address: string;
  readonly dialect: string;
  /** SMB2's ClientGuid in hex. Leases and durable handles belong to it. */
  readonly guid: string | undefined;
  /** The algorithms in use, if any. */
  readonly signing: string | undefined;
  readonly cipher: string | undefined;
  /** Tells the client to cache less. */
  sendBreak(notice: BreakNotice): void;
}

export interface BreakNotice {
  /** An open of this client under the oplock or lease. */
  ofile: Ofile;
  /** Absent for an oplock. */
  leaseKey: string | undefined;
  /** `Caching` bits. */
  from: number;
  to: number;
  epoch: number;
  needsAcknowledgement: boolean;
}
