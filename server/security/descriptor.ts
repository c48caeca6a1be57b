/** Self-relative security descriptors (MS-DTYP 2.4.6), which is how they travel and how they are stored. */
import { Reader } from "../wire/reader.ts";
import { hasStatus, SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import { readSid, type Sid, writeSid } from "./sid.ts";

export const AceType = { ALLOWED: 0, DENIED: 1, AUDIT: 2, ALLOWED_CALLBACK: 9, DENIED_CALLBACK: 10 } as const;

export const AceFlag = {
  OBJECT_INHERIT: 0x01,
  CONTAINER_INHERIT: 0x02,
  NO_PROPAGATE_INHERIT: 0x04,
  INHERIT_ONLY: 0x08,
  INHERITED: 0x10,
} as const;

/** The control bits of the DACL. The SACL's are each one bit higher. */
export const AclControl = { AUTO_INHERIT_REQUIRED: 0x0100, AUTO_INHERITED: 0x0400, PROTECTED: 0x1000 } as const;

export interface Ace {
  type: number;
  flags: number;
  mask: number;
  /** Absent for a type whose layout we do not know. */
  sid?: Sid;
  /** What follows the known fields. It is kept as it came. */
  rest?: Buffer;
}

export interface Acl {
  /** `AclControl` bits. */
  control: number;
  /** Null is the "NULL ACL", which as a DACL allows everything. An empty list allows nothing. */
  aces: Ace[] | null;
}

export interface Descriptor {
  owner?: Sid;
  group?: Sid;
  dacl?: Acl;
  sacl?: Acl;
}

const REVISION = 1;
const AclRevision = { PLAIN: 2, WITH_OBJECT_ACES: 4 } as const;
const Control = { DACL_PRESENT: 0x0004, SACL_PRESENT: 0x0010, SELF_RELATIVE: 0x8000 } as const;
const ACL_CONTROL_BITS = AclControl.AUTO_INHERIT_REQUIRED | AclControl.AUTO_INHERITED | AclControl.PROTECTED;
const Field = { OWNER: 4, GROUP: 8, SACL: 12, DACL: 16 } as const;
const HEADER_SIZE = 20;
const ACL_HEADER_SIZE = 8;
const ACE_HEADER_SIZE = 4;
const MAX_ACL_SIZE = 0xffff;
const TYPES_WITH_SID = new Set<number>(Object.values(AceType));

export function decodeDescriptor(bytes: Buffer): Descriptor {
  const at = (offset: number): Reader => new Reader(bytes, offset, Status.INVALID_SECURITY_DESCR);
  const header = at(0);
  if (header.u8() !== REVISION) throw new SmbError(Status.INVALID_SECURITY_DESCR, "unknown descriptor revision");
  const control = header.skip(1).u16();
  const [owner, group, sacl, dacl] = [header.u32(), header.u32(), header.u32(), header.u32()];
  const acl = (present: number, offset: number, bits: number): Acl | undefined =>
    control & present ? { control: bits & ACL_CONTROL_BITS, aces: offset ? readAces(at(offset)) : null } : undefined;
  return {
    owner: owner ? readSid(at(owner)) : undefined,
    group: group ? readSid(at(group)) : undefined,
    dacl: acl(Control.DACL_PRESENT, dacl, control),
    sacl: acl(Control.SACL_PRESENT, sacl, control >> 1),
  };
}

/** A stored descriptor that cannot be read allows nothing, until an administrator replaces it. */
export function decodeStored(bytes: Buffer): Descriptor {
  try {
    return decodeDescriptor(bytes);
  } catch (error) {
    if (!hasStatus(error, Status.INVALID_SECURITY_DESCR, Status.INVALID_ACL, Status.INVALID_SID)) throw error;
    return { dacl: { control: 0, aces: [] } };
  }
}

function readAces(reader: Reader): Ace[] {
  const revision = reader.u8();
  if (revision < AclRevision.PLAIN || revision > AclRevision.WITH_OBJECT_ACES) throw new SmbError(Status.INVALID_ACL);
  const size = reader.skip(1).u16();
  const count = reader.u16();
  const list = new Reader(reader.skip(2).bytes(size - ACL_HEADER_SIZE), 0, Status.INVALID_ACL);
  return Array.from({ length: count }, () => {
    const [type, flags] = [list.u8(), list.u8()];
    const body = new Reader(list.bytes(list.u16() - ACE_HEADER_SIZE), 0, Status.INVALID_ACL);
    const ace: Ace = { type, flags, mask: body.u32() };
    if (TYPES_WITH_SID.has(type)) ace.sid = readSid(body);
    if (body.remaining > 0) ace.rest = Buffer.from(body.rest());
    return ace;
  });
}

export function encodeDescriptor({ owner, group, dacl, sacl }: Descriptor): Buffer {
  const control =
    Control.SELF_RELATIVE |
    (dacl ? Control.DACL_PRESENT | dacl.control : 0) |
    (sacl ? Control.SACL_PRESENT | (sacl.control << 1) : 0);
  const writer = new Writer().u8(REVISION).u8(0).u16(control);
  writer.zeros(HEADER_SIZE - writer.length);
  const begin = (field: number): Writer => writer.setU32(field, writer.length);
  if (owner) writeSid(begin(Field.OWNER), owner);
  if (group) writeSid(begin(Field.GROUP), group);
  if (sacl?.aces) writeAces(begin(Field.SACL), sacl.aces);
  if (dacl?.aces) writeAces(begin(Field.DACL), dacl.aces);
  return writer.finish();
}

function writeAces(writer: Writer, aces: Ace[]): void {
  const list = new Writer();
  for (const { type, flags, mask, sid, rest } of aces) {
    const start = list.length;
    list.u8(type).u8(flags).u16(0).u32(mask);
    if (sid) writeSid(list, sid);
    if (rest) list.bytes(rest).align(4);
    if (ACL_HEADER_SIZE + list.length > MAX_ACL_SIZE) throw new SmbError(Status.INVALID_ACL, "the ACL is too large");
    list.setU16(start + 2, list.length - start);
  }
  writer.u8(aces.every((ace) => ace.sid) ? AclRevision.PLAIN : AclRevision.WITH_OBJECT_ACES).u8(0);
  writer
    .u16(ACL_HEADER_SIZE + list.length)
    .u16(aces.length)
    .u16(0)
    .bytes(list.finish());
}
