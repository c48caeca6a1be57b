/** Opens, as every command that names a path does them. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Soon } from "../async/soon.ts";
import type { Ofile } from "../core/model/ofile.ts";
import { Disposition, type Opened, type OpenRequest, ShareAccess } from "../core/operations/open/request.ts";
import { type CachingRequest, Oplock } from "../core/services/leases/lease.ts";
import { passesSearchAttributes } from "../core/services/searches/filter.ts";
import { openPipe } from "../rpc/index.ts";
import { Attribute } from "../wire/attributes.ts";
import { hasStatus, SmbError, Status } from "../wire/status.ts";
import { Capability } from "./dialect.ts";
import type { Handle } from "./handles.ts";
import { endsInDot, refuseDot } from "./paths.ts";
import type { Request } from "./request.ts";

export interface OpenedHandle extends Opened {
  handle: Handle;
}

/** Windows tries for about a second before it reports a sharing violation, and DOS programs count on that. */
const SHARING_PATIENCE_MS = 850;
const SHARING_RETRY_MS = 100;

async function openPatiently(request: Request, wanted: OpenRequest): Promise<Opened> {
  const { caller, exchange } = request;
  request.label.path = wanted.path;
  for (let waited = 0; ; waited += SHARING_RETRY_MS) {
    try {
      return await request.core.opener.open(caller, { ...wanted, waiting: exchange });
    } catch (error) {
      if (!hasStatus(error, Status.SHARING_VIOLATION) || waited >= SHARING_PATIENCE_MS) throw error;
    }
    exchange.endTurn();
    await sleep(SHARING_RETRY_MS);
    await exchange.takeTurn();
  }
}

/** Opens a file for the client. If `finish` fails, the client never learns the FID, so the file is closed. */
export async function openHandle(
  request: Request,
  wanted: OpenRequest,
  finish?: (opened: Opened) => Promise<void>,
): Promise<OpenedHandle> {
  const { caller, connection, exchange } = request;
  if (endsInDot(wanted.path)) refuseDot(wanted.path);
  connection.handles.checkRoom();
  const opened = await openPatiently(request, wanted);
  try {
    await finish?.(opened);
    exchange.opened = connection.handles.addFile(caller, opened.ofile);
  } catch (error) {
    await request.core.closer.discard(opened.ofile);
    throw error;
  }
  return { ...opened, handle: exchange.opened };
}

export function openPipeHandle({ caller, connection, core, exchange }: Request, name: string): Handle {
  exchange.opened = connection.handles.addPipe(caller, openPipe(name, caller.session, core));
  return exchange.opened;
}

/** Opens a path for as long as `use` takes. With `searchAttributes`, a hidden or system file must be asked for. */
export async function withPath<T>(
  request: Request,
  wanted: Pick<OpenRequest, "path" | "desiredAccess"> & Partial<OpenRequest> & { searchAttributes?: number },
  use: (ofile: Ofile, stat: Opened["stat"]) => Soon<T>,
): Promise<T> {
  const defaults = { shareAccess: ShareAccess.ALL, disposition: Disposition.OPEN };
  const { ofile, stat } = await openPatiently(request, { ...defaults, ...wanted });
  try {
    const admitted = wanted.searchAttributes === undefined ? undefined : wanted.searchAttributes | Attribute.DIRECTORY;
    if (!passesSearchAttributes(stat.attributes, admitted)) throw new SmbError(Status.NO_SUCH_FILE);
    return await use(ofile, stat);
  } finally {
    await request.core.closer.close(ofile);
  }
}

const REQUEST_OPLOCK = 0x02;
const REQUEST_OPBATCH = 0x04;

/** From the two bits that OPEN_ANDX, TRANS2_OPEN2 and the NT creates have in common. */
export function requestedOplock({ connection }: Request, flags: number): CachingRequest | undefined {
  if (!(flags & (REQUEST_OPLOCK | REQUEST_OPBATCH))) return undefined;
  return {
    state: flags & REQUEST_OPBATCH ? Oplock.BATCH : Oplock.EXCLUSIVE,
    noLevelII: !(connection.peer.capabilities & Capability.LEVEL_II_OPLOCKS),
  };
}
