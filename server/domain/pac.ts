/** Who Active Directory says that a ticket's holder is: KERB_VALIDATION_INFO (MS-PAC 2.5), in NDR. */
import { readSid, type Sid } from "../security/sid.ts";
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";

export interface LogonInfo {
  accountName: string;
  /** The domain's short name. */
  domainName: string;
  sid: Sid;
  primaryGroup: Sid;
  /** With nested groups, those of other domains, and the domain-local ones. */
  groups: Sid[];
}

/** MS-RPCE 2.2.6.1: version 1, little-endian, and the header's own length. */
const SERIALIZATION_V1 = 0x00081001;
const FILETIME_SIZE = 8;

export function decodeLogonInfo(bytes: Buffer): LogonInfo {
  const reader = new Reader(bytes);
  if (reader.u32() !== SERIALIZATION_V1 || !pointer(reader.skip(12))) throw malformed("header");

  reader.skip(6 * FILETIME_SIZE);
  // The account's name, then its full name, logon script, profile, home folder and home drive.
  const names = Array.from({ length: 6 }, () => stringPointer(reader));
  const [userId, primaryGroupId] = [reader.skip(4).u32(), reader.u32()];
  const groupIds = listPointer(reader);
  // UserFlags and UserSessionKey.
  reader.skip(4 + 16);
  const [hasServer, hasDomainName, hasDomainSid] = [stringPointer(reader), stringPointer(reader), pointer(reader)];
  // From Reserved1 to Reserved3.
  reader.skip(40);
  const extraSids = listPointer(reader);
  const hasResourceDomain = pointer(reader);
  const resourceIds = listPointer(reader);

  // What the pointers lead to follows, in their order.
  const [accountName = ""] = names.map((present) => readString(reader, present));
  const rids = readList(reader, groupIds);
  readString(reader, hasServer);
  const domainName = readString(reader, hasDomainName);
  const domain = hasDomainSid ? readNdrSid(reader) : undefined;
  const others = readList(reader, extraSids).flatMap((referent) => (referent === 0 ? [] : [readNdrSid(reader)]));
  const resourceDomain = hasResourceDomain ? readNdrSid(reader) : undefined;
  const resourceRids = readList(reader, resourceIds);

  // With no UserId, the first of the extra SIDs is the account's.
  const sid: Sid | undefined = userId === 0 ? others.shift() : domain && `${domain}-${userId}`;
  if (!domain || !sid || !accountName || !domainName) throw malformed("account");
  if (resourceRids.length > 0 && !resourceDomain) throw malformed("list of resource groups");
  const primaryGroup: Sid = `${domain}-${primaryGroupId}`;
  const groups = [
    primaryGroup,
    ...rids.map((rid): Sid => `${domain}-${rid}`),
    ...others,
    ...resourceRids.map((rid) => `${resourceDomain}-${rid}` as Sid),
  ];
  return { accountName, domainName, sid, primaryGroup, groups: [...new Set(groups)] };
}

const pointer = (reader: Reader): boolean => reader.u32() !== 0;

/** RPC_UNICODE_STRING: two lengths, which the string itself repeats, and a pointer. */
const stringPointer = (reader: Reader): boolean => pointer(reader.skip(4));

/** The number of elements, or undefined if no array follows. */
function listPointer(reader: Reader): number | undefined {
  const count = reader.u32();
  if (pointer(reader)) return count;
  if (count > 0) throw malformed("list");
  return undefined;
}

function readString(reader: Reader, present: boolean): string {
  return present ? reader.utf16(reader.align(4).skip(8).u32() * 2) : "";
}

function readNdrSid(reader: Reader): Sid {
  return readSid(reader.align(4).skip(4));
}

/** Each element is a number and its attributes. A controller lists only groups that count, so those are not read. */
function readList(reader: Reader, count: number | undefined): number[] {
  if (count === undefined) return [];
  if (reader.align(4).u32() !== count) throw malformed("list");
  const elements = reader.bytes(count * 8);
  return Array.from({ length: count }, (_, index) => elements.readUInt32LE(index * 8));
}

function malformed(part: string): SmbError {
  return new SmbError(Status.INVALID_PARAMETER, `the ticket's PAC has a malformed ${part}`);
}
