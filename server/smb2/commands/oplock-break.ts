/** The acknowledgement of an oplock's or a lease's break (MS-SMB2 2.2.24 and 2.2.25). */
import { isSameUser } from "../../core/model/user.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import { oplockOfLevel } from "../caching.ts";
import type { Command, SessionRequest } from "../command.ts";
import { HEADER_SIZE } from "../header.ts";
import { oplockBody } from "../notices.ts";

const LEASE_ACKNOWLEDGEMENT_SIZE = 36;

export const oplockBreak: Command = {
  needs: "session",
  run(request) {
    const size = request.body.at(HEADER_SIZE, 2).u16();
    return size === LEASE_ACKNOWLEDGEMENT_SIZE ? acknowledgeLease(request) : acknowledgeOplock(request);
  },
};

function acknowledgeOplock(request: SessionRequest): Buffer {
  const state = oplockOfLevel(request.body.u8());
  const ofile = request.findFile();
  const lease = request.core.leases.of(ofile);
  if (state === undefined) throw new SmbError(Status.INVALID_PARAMETER);
  if (!lease || lease.identity) throw new SmbError(Status.INVALID_OPLOCK_PROTOCOL);
  lease.acknowledge(state);
  return oplockBody(ofile.id, state);
}

function acknowledgeLease({ body, core, session }: SessionRequest): Buffer {
  const key = body.skip(6).bytes(16);
  const state = body.u32();
  const lease = core.leases.find({ clientGuid: session.client.guid ?? "", key: key.toString("hex") });
  if (!lease || ![...lease.ofiles].some((ofile) => isSameUser(ofile.user, session.user))) {
    throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
  }
  lease.acknowledge(state);
  const reply = new Writer(LEASE_ACKNOWLEDGEMENT_SIZE).u16(LEASE_ACKNOWLEDGEMENT_SIZE);
  return reply.zeros(6).bytes(key).u32(state).u64(0).finish();
}
