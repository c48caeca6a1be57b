/** The opens from before NT, in the core's terms (MS-CIFS 2.2.4.3.1 and 2.2.4.41.1). */
import { clientPath } from "../core/model/lookup/client-names.ts";
import type { Ofile } from "../core/model/ofile.ts";
import {
  CreateAction,
  CreateOption,
  Disposition,
  type Opened,
  type OpenRequest,
  overwrites,
  ShareAccess,
} from "../core/operations/open/request.ts";
import { Caching } from "../core/services/leases/lease.ts";
import { fold, parsePath } from "../names/index.ts";
import {
  Access,
  FILE_GENERIC_EXECUTE,
  FILE_GENERIC_READ,
  FILE_GENERIC_WRITE,
  WRITE_ACCESS,
} from "../security/access-mask.ts";
import { Attribute } from "../wire/attributes.ts";
import { SmbError } from "../wire/status.ts";
import { dosAttributes } from "./dos-info.ts";
import { DosError } from "./errors.ts";
import { Flags } from "./header.ts";
import { type OpenedHandle, openHandle, requestedOplock } from "./opening.ts";
import type { Request } from "./request.ts";

export const AccessMode = { READ: 0, WRITE: 1, READ_WRITE: 2, EXECUTE: 3 } as const;
export const ACCESS_MODE_MASK = 0x07;
const SHARING_MODE_MASK = 0x70;
const COMPATIBILITY_MODE = 0;
/** In the low byte: whatever access the file allows, in compatibility mode. */
const FCB_MODE = 0xff;
const WRITE_THROUGH_MODE = 0x4000;
const PROGRAM = /\.(exe|com|dll|sym)$/i;

const RIGHTS = [
  FILE_GENERIC_READ,
  FILE_GENERIC_WRITE | Access.READ_ATTRIBUTES,
  FILE_GENERIC_READ | FILE_GENERIC_WRITE,
  FILE_GENERIC_READ | FILE_GENERIC_EXECUTE,
];

const Deny = { ALL: 0x10, WRITE: 0x20, READ: 0x30, NONE: 0x40 } as const;
const SHARING = new Map<number, number>([
  [Deny.ALL, ShareAccess.NONE],
  [Deny.WRITE, ShareAccess.READ],
  [Deny.READ, ShareAccess.WRITE],
  [Deny.NONE, ShareAccess.READ | ShareAccess.WRITE],
]);

export interface DosOpen extends Omit<OpenRequest, "desiredAccess" | "shareAccess" | "options" | "caching"> {
  mode: number;
  /** The older commands ask for an oplock in the header instead. */
  flags?: number;
}

export async function dosOpen(
  request: Request,
  { mode, flags, ...rest }: DosOpen,
  finish?: (opened: Opened) => Promise<void>,
): Promise<OpenedHandle> {
  const { exchange, header } = request;
  const fcb = (mode & FCB_MODE) === FCB_MODE;
  const compatible = fcb || (mode & SHARING_MODE_MASK) === COMPATIBILITY_MODE;
  const desiredAccess = fcb ? Access.MAXIMUM_ALLOWED | Access.READ_DATA : RIGHTS[mode & ACCESS_MODE_MASK];
  const shareAccess = compatible ? compatibleSharing(rest.path, mode, fcb) : SHARING.get(mode & SHARING_MODE_MASK);
  if (desiredAccess === undefined || shareAccess === undefined) throw new SmbError(DosError.BAD_ACCESS);
  const wanted: OpenRequest = {
    ...rest,
    desiredAccess,
    shareAccess,
    attributes: dosAttributes(rest.attributes ?? 0) & ~Attribute.DIRECTORY,
    options: CreateOption.NON_DIRECTORY_FILE | (mode & WRITE_THROUGH_MODE ? CreateOption.WRITE_THROUGH : 0),
    caching: requestedOplock(request, flags ?? header.flags >> 4),
  };
  const own = compatible ? ownOpen(request, wanted) : undefined;
  const opened = own ? await join(request, own, wanted) : await openHandle(request, wanted, finish);
  opened.handle.compatible = compatible;
  if (flags === undefined && hasOplock(request, opened.ofile))
    exchange.reply.flags |= header.flags & (Flags.OPLOCK | Flags.OPBATCH);
  return opened;
}

export function hasOplock({ core }: Request, ofile: Ofile): boolean {
  return ((core.leases.of(ofile)?.state ?? Caching.NONE) & Caching.WRITE) !== 0;
}

function compatibleSharing(path: string, mode: number, fcb: boolean): number {
  if (fcb) return ShareAccess.NONE;
  if (PROGRAM.test(path)) return ShareAccess.READ | ShareAccess.WRITE;
  return (mode & ACCESS_MODE_MASK) === AccessMode.READ ? ShareAccess.READ : ShareAccess.NONE;
}

/** In compatibility mode a file is closed to others, but the process that has it may open it again. */
function ownOpen(
  { connection, caller }: Request,
  { path, desiredAccess, disposition }: OpenRequest,
): Ofile | undefined {
  if (disposition === Disposition.CREATE) return undefined;
  const share = caller.tree.disk;
  const canonical = (name: string): string => (share.config.names.caseSensitive ? name : fold(name));
  const { components, stream = "" } = parsePath(path);
  const name = canonical(components.join("\\"));
  const [handle] = connection.handles.where(
    (it) =>
      it.compatible &&
      it.caller.session === caller.session &&
      it.caller.tree === caller.tree &&
      it.caller.pid === caller.pid &&
      it.ofile.shareAccess === ShareAccess.NONE &&
      !it.ofile.deletePending &&
      (desiredAccess & (Access.READ_DATA | WRITE_ACCESS) & ~it.ofile.access) === 0 &&
      it.ofile.stream.name === stream &&
      canonical(clientPath(share, it.ofile.path)) === name,
  );
  return handle?.ofile;
}

async function join(
  { connection, core, caller, exchange }: Request,
  ofile: Ofile,
  wanted: OpenRequest,
): Promise<OpenedHandle> {
  connection.handles.checkRoom();
  const cuts = overwrites(wanted.disposition);
  if (cuts) await core.data.setSize(ofile, 0);
  const stat = await ofile.info();
  exchange.opened = connection.handles.addFile(caller, ofile);
  const action = cuts ? CreateAction.OVERWRITTEN : CreateAction.OPENED;
  return { ofile, stat, action, maximalAccess: ofile.access, handle: exchange.opened };
}
