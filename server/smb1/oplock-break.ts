import { Oplock } from "../core/services/leases/lease.ts";
import { Writer } from "../wire/writer.ts";
import { encodeBlock } from "./blocks.ts";
import { Com, LockType } from "./codes.ts";
import { encodeHeader } from "./header.ts";

const UNSOLICITED = 0xffff;

/** The one request that a server sends. It is never signed. */
export function oplockBreak(tid: number, fid: number, to: number): Buffer[] {
  const header = { command: Com.LOCKING_ANDX, flags: 0, flags2: 0, tid, pid: UNSOLICITED, uid: 0, mid: UNSOLICITED };
  const words = new Writer()
    .u16(fid)
    .u8(LockType.OPLOCK_RELEASE)
    .u8(Number(to === Oplock.LEVEL_II))
    .zeros(8);
  return [encodeHeader(header), ...encodeBlock({ words }, true)];
}
