/** The messages that answer no SMB2 request: above all, the notice of a break (MS-SMB2 2.2.23). */
import { type Sealer, TRANSFORM_SIZE } from "../auth/sealer.ts";
import type { BreakNotice } from "../core/model/client.ts";
import { Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import { levelOfOplock } from "./caching.ts";
import { CommandCode, encodeHeader, Flag, type Header, HEADER_SIZE, UNSOLICITED } from "./header.ts";

const OPLOCK_SIZE = 24;
const LEASE_NOTICE_SIZE = 44;
const ACK_REQUIRED = 0x01;

export function breakMessage(notice: BreakNotice, oplockSessionId: bigint, sealer: Sealer | undefined): Buffer {
  // A lease belongs to the client as a whole (MS-SMB2 3.3.4.7).
  const sessionId = notice.leaseKey === undefined ? oplockSessionId : 0n;
  const frame = unrequested(CommandCode.OPLOCK_BREAK, { messageId: UNSOLICITED, sessionId }, breakBody(notice), sealer);
  // It is too short to be encrypted on another thread.
  void sealer?.encrypt(frame);
  return frame;
}

function breakBody({ ofile, leaseKey, from, to, epoch, needsAcknowledgement }: BreakNotice): Buffer {
  if (leaseKey === undefined) return oplockBody(ofile.id, to);
  const body = new Writer(LEASE_NOTICE_SIZE).u16(LEASE_NOTICE_SIZE).u16(epoch);
  body.u32(needsAcknowledgement ? ACK_REQUIRED : 0);
  return body.bytes(Buffer.from(leaseKey, "hex")).u32(from).u32(to).zeros(12).finish();
}

export function oplockBody(id: number, state: number): Buffer {
  return new Writer(OPLOCK_SIZE).u16(OPLOCK_SIZE).u8(levelOfOplock(state)).zeros(5).u64(id).u64(id).finish();
}

export function unrequested(
  command: number,
  { messageId = 0, sessionId = 0n, credits = 0 }: Partial<Header>,
  body: Buffer,
  sealer?: Sealer,
): Buffer {
  const start = sealer ? TRANSFORM_SIZE : 0;
  const frame = Buffer.concat([Buffer.alloc(start + HEADER_SIZE), body]);
  const blank = { creditCharge: 0, status: Status.SUCCESS, nextCommand: 0, processId: 0, treeId: 0 };
  encodeHeader({ ...blank, command, credits, flags: Flag.SERVER_TO_REDIR, messageId, sessionId }, frame, start);
  return frame;
}
