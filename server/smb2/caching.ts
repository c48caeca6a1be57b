/** Oplock levels and lease contexts, as CREATE and OPLOCK_BREAK carry them. */
import { Caching, type CachingRequest, type Lease, Oplock } from "../core/services/leases/lease.ts";
import type { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import { Capability, Dialect } from "./dialect.ts";
import type { Terms } from "./terms.ts";

export const OplockLevel = { NONE: 0x00, II: 0x01, EXCLUSIVE: 0x08, BATCH: 0x09, LEASE: 0xff } as const;

const oplocks = new Map<number, number>([
  [OplockLevel.NONE, Oplock.NONE],
  [OplockLevel.II, Oplock.LEVEL_II],
  [OplockLevel.EXCLUSIVE, Oplock.EXCLUSIVE],
  [OplockLevel.BATCH, Oplock.BATCH],
]);

const LEASE_V1_SIZE = 32;
const LEASE_V2_SIZE = 52;
const LEASE_FLAG_BREAK_IN_PROGRESS = 0x02;
const LEASE_FLAG_PARENT_LEASE_KEY_SET = 0x04;
const NO_KEY = "00".repeat(16);

export function oplockOfLevel(level: number): number | undefined {
  return oplocks.get(level);
}

export function levelOfOplock(state: number): number {
  for (const [level, oplock] of oplocks) if (oplock === state) return level;
  return OplockLevel.NONE;
}

/** MS-SMB2 2.2.13.2.8 and 2.2.13.2.10. Before SMB 3, the longer form counts as the shorter. */
export function decodeLease(data: Reader, clientGuid: string, { dialect, capabilities }: Terms): CachingRequest {
  const size = data.remaining;
  if (size !== LEASE_V1_SIZE && size !== LEASE_V2_SIZE) throw new SmbError(Status.INVALID_PARAMETER);
  const key = data.bytes(16).toString("hex");
  const state = data.u32() & Caching.ALL;
  if (size === LEASE_V1_SIZE || dialect < Dialect.SMB_3_0)
    return { state, lease: { clientGuid, key, version: 1, epoch: 0 } };
  const flags = data.u32();
  const parentKey = data.skip(8).bytes(16).toString("hex");
  return {
    state,
    lease: { clientGuid, key, version: 2, epoch: data.u16() },
    parentKey: flags & LEASE_FLAG_PARENT_LEASE_KEY_SET ? parentKey : undefined,
    onFolders: (capabilities & Capability.DIRECTORY_LEASING) !== 0,
  };
}

export function encodeLease({ identity, state, epoch, breaking }: Lease, parentKey: string | undefined): Buffer {
  const data = new Writer(LEASE_V2_SIZE).bytes(Buffer.from(identity?.key ?? "", "hex")).u32(state);
  const flags = breaking ? LEASE_FLAG_BREAK_IN_PROGRESS : 0;
  if (identity?.version !== 2) return data.u32(flags).u64(0).finish();
  data.u32(flags | (parentKey ? LEASE_FLAG_PARENT_LEASE_KEY_SET : 0)).u64(0);
  return data
    .bytes(Buffer.from(parentKey ?? NO_KEY, "hex"))
    .u16(epoch)
    .u16(0)
    .finish();
}
