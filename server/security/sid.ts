import type { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Writer } from "../wire/writer.ts";

/** A security identifier in its string form (MS-DTYP 2.4.2.1), so that `===` compares two. */
export type Sid = `S-1-${string}`;

/** MS-DTYP 2.4.2.4. */
export const WellKnown = {
  EVERYONE: "S-1-1-0",
  CREATOR_OWNER: "S-1-3-0",
  CREATOR_GROUP: "S-1-3-1",
  OWNER_RIGHTS: "S-1-3-4",
  NETWORK: "S-1-5-2",
  ANONYMOUS: "S-1-5-7",
  AUTHENTICATED_USERS: "S-1-5-11",
  SYSTEM: "S-1-5-18",
  ADMINISTRATORS: "S-1-5-32-544",
  USERS: "S-1-5-32-545",
  GUESTS: "S-1-5-32-546",
} as const;

const REVISION = 1;
const AUTHORITY_SIZE = 6;
const MAX_SUB_AUTHORITIES = 15;

export function isSid(value: unknown): value is Sid {
  return typeof value === "string" && /^S-1(-\d+)+$/.test(value);
}

export function readSid(reader: Reader): Sid {
  const revision = reader.u8();
  const count = reader.u8();
  if (revision !== REVISION || count > MAX_SUB_AUTHORITIES) throw new SmbError(Status.INVALID_SID);
  const parts = [reader.bytes(AUTHORITY_SIZE).readUIntBE(0, AUTHORITY_SIZE)];
  for (let i = 0; i < count; i++) parts.push(reader.u32());
  return `S-1-${parts.join("-")}`;
}

export function writeSid(writer: Writer, sid: Sid): Writer {
  const authority = Buffer.alloc(AUTHORITY_SIZE);
  authority.writeUIntBE(Number(sid.split("-")[2]), 0, AUTHORITY_SIZE);
  const parts = subAuthorities(sid);
  writer.u8(REVISION).u8(parts.length).bytes(authority);
  for (const part of parts) writer.u32(part);
  return writer;
}

export function subAuthorities(sid: Sid): number[] {
  return sid.split("-").slice(3).map(Number);
}
