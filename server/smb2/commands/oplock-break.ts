/** The notices of an oplock's or a lease's break, and their acknowledgements (MS-SMB2 2.2.23 to 2.2.25). */
import type { BreakNotice } from "../../core/client.ts";
import { isSameUser } from "../../core/user.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command, SessionRequest } from "../command.ts";
import { HEADER_SIZE } from "../header.ts";
import { levelOfOplock, oplockOfLevel } from "./create-caching.ts";

const OPLOCK_SIZE = 24;
const LEASE_ACKNOWLEDGEMENT_SIZE = 36;
const LEASE_NOTICE_SIZE = 44;
const ACK_REQUIRED = 0x01;

export function breakNotification({ ofile, leaseKey, from, to, epoch, needsAcknowledgement }: BreakNotice): Buffer {
  if (leaseKey === undefined) return oplockBody(ofile.id, to);
  const body = new Writer(LEASE_NOTICE_SIZE)
    .u16(LEASE_NOTICE_SIZE)
    .u16(epoch)
    .u32(needsAcknowledgement ? ACK_REQUIRED : 0);
  return body.bytes(Buffer.from(leaseKey, "hex")).u32(from).u32(to).zeros(12).finish();
}

export const oplockBreak: Command = {
  needs: "session",
  run(request) {
    const size = request.body.at(HEADER_SIZE, 2).u16();
    return size === LEASE_ACKNOWLEDGEMENT_SIZE ? acknowledgeLease(request) : acknowledgeOplock(request);
  },
};

function acknowledgeOplock(request: SessionRequest): Buffer {
  const state = oplockOfLevel(request.body.u8());
  const { id, lease } = request.findFile();
  if (state === undefined) throw new SmbError(Status.INVALID_PARAMETER);
  if (!lease || lease.identity) throw new SmbError(Status.INVALID_OPLOCK_PROTOCOL);
  lease.acknowledge(state);
  return oplockBody(id, state);
}

function acknowledgeLease({ body, core, session }: SessionRequest): Buffer {
  const key = body.skip(6).bytes(16);
  const state = body.u32();
  const lease = core.leases.get({ clientGuid: session.client.guid ?? "", key: key.toString("hex") });
  if (!lease || ![...lease.ofiles].some((ofile) => isSameUser(ofile.user, session.user))) {
    throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
  }
  lease.acknowledge(state);
  return new Writer(LEASE_ACKNOWLEDGEMENT_SIZE)
    .u16(LEASE_ACKNOWLEDGEMENT_SIZE)
    .zeros(6)
    .bytes(key)
    .u32(state)
    .u64(0)
    .finish();
}

function oplockBody(id: number, state: number): Buffer {
  return new Writer(OPLOCK_SIZE).u16(OPLOCK_SIZE).u8(levelOfOplock(state)).zeros(5).u64(id).u64(id).finish();
}
