/** Reads and changes the parts of a file's descriptor (MS-FSA 2.1.5.14 and 2.1.5.17). */
import { SmbError, Status } from "../wire/status.ts";
import { FILE_ALL_ACCESS, mapGeneric } from "./access-mask.ts";
import {
  AceFlag,
  AceType,
  type Acl,
  AclControl,
  type Descriptor,
  decodeDescriptor,
  decodeStored,
  encodeDescriptor,
} from "./descriptor.ts";
import { WellKnown } from "./sid.ts";
import type { Token } from "./token.ts";

/** MS-DTYP 2.4.7. */
export const SecurityInformation = { OWNER: 1, GROUP: 2, DACL: 4, SACL: 8 } as const;

/** A file with no descriptor is shown to allow everyone what is `permitted`. */
export function queryDescriptor(
  stored: Buffer | undefined,
  information: number,
  directory: boolean,
  token: Token,
  permitted = FILE_ALL_ACCESS,
): Buffer {
  return encodeDescriptor(select(information, current(stored, directory, token, permitted), {}));
}

export function updateDescriptor(
  stored: Buffer | undefined,
  supplied: Buffer,
  information: number,
  directory: boolean,
  token: Token,
): Buffer {
  const { owner, group, dacl, sacl } = decodeDescriptor(supplied);
  if (information & SecurityInformation.OWNER && !owner) throw new SmbError(Status.INVALID_OWNER);
  const old = current(stored, directory, token);
  const given = {
    owner,
    group: group ?? old.group,
    dacl: acceptAcl(dacl ?? { control: 0, aces: null }),
    sacl: sacl && acceptAcl(sacl),
  };
  return encodeDescriptor(select(information, given, old));
}

/** A client's ACL as it is stored: generic rights are resolved, and "auto-inherited" stays only if it was asked for. */
export function acceptAcl({ control, aces }: Acl): Acl {
  const kept = AclControl.PROTECTED | (control & AclControl.AUTO_INHERIT_REQUIRED ? AclControl.AUTO_INHERITED : 0);
  return {
    control: control & kept,
    aces: aces && aces.map((ace) => (ace.flags & AceFlag.INHERIT_ONLY ? ace : { ...ace, mask: mapGeneric(ace.mask) })),
  };
}

/**
 * The same access for everyone. The entry counts as inherited, so Explorer replaces it when it applies a folder's new
 * permissions to what is inside; it would keep an explicit one, and the files would stay open to all.
 */
export function openAcl(directory: boolean, mask = FILE_ALL_ACCESS): Acl {
  const flags = AceFlag.INHERITED | (directory ? AceFlag.OBJECT_INHERIT | AceFlag.CONTAINER_INHERIT : 0);
  return {
    control: AclControl.AUTO_INHERITED,
    aces: [{ type: AceType.ALLOWED, flags, mask, sid: WellKnown.EVERYONE }],
  };
}

/** A file with no descriptor is as much one user's as another's, so each is shown as its owner. */
function current(stored: Buffer | undefined, directory: boolean, token: Token, mask = FILE_ALL_ACCESS): Descriptor {
  return stored
    ? decodeStored(stored)
    : { owner: token.user, group: token.primaryGroup, dacl: openAcl(directory, mask) };
}

function select(information: number, named: Descriptor, others: Descriptor): Descriptor {
  const from = (part: number): Descriptor => (information & part ? named : others);
  return {
    owner: from(SecurityInformation.OWNER).owner,
    group: from(SecurityInformation.GROUP).group,
    dacl: from(SecurityInformation.DACL).dacl,
    sacl: from(SecurityInformation.SACL).sacl,
  };
}
