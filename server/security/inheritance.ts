/** The descriptor of a new file or folder (MS-DTYP 2.5.3.4). */
import { FILE_ALL_ACCESS, mapGeneric } from "./access-mask.ts";
import {
  type Ace,
  AceFlag,
  AceType,
  type Acl,
  AclControl,
  decodeDescriptor,
  decodeStored,
  encodeDescriptor,
} from "./descriptor.ts";
import { type Sid, WellKnown } from "./sid.ts";
import { acceptAcl, openAcl } from "./stored.ts";
import type { Token } from "./token.ts";

interface Child {
  directory: boolean;
  owner: Sid;
  group: Sid;
}

const INHERITS = AceFlag.OBJECT_INHERIT | AceFlag.CONTAINER_INHERIT;
const INHERITANCE_FLAGS = INHERITS | AceFlag.NO_PROPAGATE_INHERIT | AceFlag.INHERIT_ONLY | AceFlag.INHERITED;

/** Undefined if nothing needs storing: the parent has no descriptor, and the client gave none. */
export function descriptorForNew(
  parent: Buffer | undefined,
  supplied: Buffer | undefined,
  directory: boolean,
  token: Token,
): Buffer | undefined {
  if (!parent && !supplied?.length) return undefined;
  const given = supplied?.length ? decodeDescriptor(supplied) : {};
  const above = parent && decodeStored(parent);
  const child = { directory, owner: given.owner ?? token.user, group: given.group ?? token.primaryGroup };
  return encodeDescriptor({
    owner: child.owner,
    group: child.group,
    dacl: combine(above?.dacl, given.dacl, child) ?? (above?.dacl?.aces ? creatorAcl(token) : openAcl(directory)),
    sacl: combine(above?.sacl, token.admin ? given.sacl : undefined, child),
  });
}

function combine(parent: Acl | undefined, given: Acl | undefined, child: Child): Acl | undefined {
  const control = (parent?.control ?? 0) & AclControl.AUTO_INHERITED;
  const inherited = (parent?.aces ?? []).flatMap((ace) => inherit(ace, child, control ? AceFlag.INHERITED : 0));
  if (!given) return inherited.length > 0 ? { control, aces: inherited } : undefined;
  const own = acceptAcl(given);
  if (!control || !own.aces || own.control & AclControl.PROTECTED) return own;
  return { control, aces: [...own.aces.filter((ace) => !(ace.flags & AceFlag.INHERITED)), ...inherited] };
}

function inherit(ace: Ace, { directory, owner, group }: Child, mark: number): Ace[] {
  const flags = (ace.flags & ~INHERITANCE_FLAGS) | mark;
  const applies = ace.flags & (directory ? AceFlag.CONTAINER_INHERIT : AceFlag.OBJECT_INHERIT);
  const passesOn = directory && !(ace.flags & AceFlag.NO_PROPAGATE_INHERIT) ? ace.flags & INHERITS : 0;
  const sid = ace.sid === WellKnown.CREATOR_OWNER ? owner : ace.sid === WellKnown.CREATOR_GROUP ? group : ace.sid;
  const mask = mapGeneric(ace.mask);
  if (applies && sid === ace.sid && mask === ace.mask) return [{ ...ace, flags: flags | passesOn }];
  // An entry that means something else for each heir is kept twice: resolved, and as it was.
  return [
    ...(applies ? [{ ...ace, flags, sid, mask }] : []),
    ...(passesOn ? [{ ...ace, flags: flags | passesOn | AceFlag.INHERIT_ONLY }] : []),
  ];
}

/** Windows' default, for a parent that hands nothing down. */
function creatorAcl({ user }: Token): Acl {
  const aces = [user, WellKnown.SYSTEM].map((sid) => ({ type: AceType.ALLOWED, flags: 0, mask: FILE_ALL_ACCESS, sid }));
  return { control: 0, aces };
}
