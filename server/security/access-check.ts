import { Access, FILE_ALL_ACCESS } from "./access-mask.ts";
import { AceFlag, AceType, type Descriptor, decodeStored } from "./descriptor.ts";
import { type Sid, WellKnown } from "./sid.ts";
import type { Token } from "./token.ts";

const OWNER_ACCESS = Access.READ_CONTROL | Access.WRITE_DAC;
/** No ACL can lock a share's administrators out for good. */
const ADMIN_ACCESS = OWNER_ACCESS | Access.WRITE_OWNER | Access.READ_ATTRIBUTES | Access.SYNCHRONIZE;

/** The files of a folder mostly share one descriptor, and a listing checks each of them. */
const decoded = new Map<string, Descriptor>();
const MAX_CACHED_BYTES = 256 * 1024;
let cachedBytes = 0;

function decodeCached(stored: Buffer): Descriptor {
  const key = stored.toString("latin1");
  let descriptor = decoded.get(key);
  if (!descriptor) {
    if (cachedBytes > MAX_CACHED_BYTES) {
      decoded.clear();
      cachedBytes = 0;
    }
    descriptor = decodeStored(stored);
    decoded.set(key, descriptor);
    cachedBytes += key.length;
  }
  return descriptor;
}

/** All that a descriptor allows a token (MS-DTYP 2.5.3.2). A file with none allows everything. */
export function allowedAccess(stored: Buffer | undefined, token: Token): number {
  if (!stored) return FILE_ALL_ACCESS;
  const { owner, dacl } = decodeCached(stored);
  if (!dacl?.aces) return FILE_ALL_ACCESS;
  const holds = (sid: Sid | undefined): boolean => !!sid && (sid === token.user || token.groups.has(sid));
  const owns = holds(owner);
  let implicit = owns ? OWNER_ACCESS : 0;
  let allowed = 0;
  let denied = 0;
  for (const { type, flags, mask, sid } of dacl.aces) {
    if (flags & AceFlag.INHERIT_ONLY) continue;
    if (sid === WellKnown.OWNER_RIGHTS) implicit = 0;
    if (!(sid === WellKnown.OWNER_RIGHTS ? owns : holds(sid))) continue;
    // A condition cannot be evaluated here, so it is taken to deny and never to allow.
    if (type === AceType.ALLOWED) allowed |= mask & ~denied;
    else if (type === AceType.DENIED || type === AceType.DENIED_CALLBACK) denied |= mask;
  }
  return (allowed | implicit | (token.admin ? ADMIN_ACCESS : 0)) & FILE_ALL_ACCESS;
}
