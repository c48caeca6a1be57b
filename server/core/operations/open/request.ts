import type { Waiting } from "../../../async/waiting.ts";
import type { Ea, FileStat } from "../../../storage/file-stat.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { CachingRequest } from "../../services/leases/lease.ts";

/** The constants of MS-SMB2 2.2.13 and 2.2.14, which SMB1's NT_CREATE_ANDX shares. */
export const Disposition = { SUPERSEDE: 0, OPEN: 1, CREATE: 2, OPEN_IF: 3, OVERWRITE: 4, OVERWRITE_IF: 5 } as const;

export const CreateAction = { SUPERSEDED: 0, OPENED: 1, CREATED: 2, OVERWRITTEN: 3 } as const;

export const ShareAccess = { NONE: 0, READ: 1, WRITE: 2, DELETE: 4, ALL: 7 } as const;

export const CreateOption = {
  DIRECTORY_FILE: 0x00000001,
  WRITE_THROUGH: 0x00000002,
  SEQUENTIAL_ONLY: 0x00000004,
  NO_INTERMEDIATE_BUFFERING: 0x00000008,
  SYNCHRONOUS_IO_ALERT: 0x00000010,
  SYNCHRONOUS_IO_NONALERT: 0x00000020,
  NON_DIRECTORY_FILE: 0x00000040,
  CREATE_TREE_CONNECTION: 0x00000080,
  NO_EA_KNOWLEDGE: 0x00000200,
  DELETE_ON_CLOSE: 0x00001000,
  OPEN_BY_FILE_ID: 0x00002000,
  OPEN_FOR_BACKUP_INTENT: 0x00004000,
  RESERVE_OPFILTER: 0x00100000,
} as const;

export interface OpenRequest {
  /** A client path, with or without a stream name. */
  path: string;
  desiredAccess: number;
  shareAccess: number;
  disposition: number;
  options?: number;
  /** This and the next three apply to a file that is created or overwritten. */
  attributes?: number;
  allocationSize?: number;
  securityDescriptor?: Buffer;
  eas?: Ea[];
  caching?: CachingRequest;
  /** Of an open that lasts for one SMB1 request, and so takes just the caching that its work needs. */
  purpose?: "rename" | "resize";
  /** Opens with this id that another client made are closed first (MS-SMB2 3.3.5.9.13). */
  appInstanceId?: string;
  /** The time of the snapshot to look in, in Unix seconds. The path can name one too. */
  snapshot?: number;
  waiting?: Waiting;
}

export interface Opened {
  ofile: Ofile;
  action: number;
  /** As `ofile.info()` would give it. */
  stat: FileStat;
  /** All that this user could have asked for. */
  maximalAccess: number;
}

export function overwrites(disposition: number): boolean {
  return (
    disposition === Disposition.SUPERSEDE ||
    disposition === Disposition.OVERWRITE ||
    disposition === Disposition.OVERWRITE_IF
  );
}

/** Whether a name that is missing is made. */
export function creates(disposition: number): boolean {
  return disposition !== Disposition.OPEN && disposition !== Disposition.OVERWRITE;
}

export function empties(action: number): boolean {
  return action === CreateAction.OVERWRITTEN || action === CreateAction.SUPERSEDED;
}
