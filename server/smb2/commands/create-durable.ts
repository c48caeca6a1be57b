/** The durable forms of CREATE: asking for a handle, replaying the request, and reconnecting. */
import type { Core } from "../../core/core.ts";
import { clientPath } from "../../core/model/lookup/client-names.ts";
import { lookup } from "../../core/model/lookup/index.ts";
import type { Ofile } from "../../core/model/ofile.ts";
import type { Caller } from "../../core/model/session.ts";
import { isSameUser } from "../../core/model/user.ts";
import type { Durability } from "../../core/services/durable/durability.ts";
import type { CachingRequest } from "../../core/services/leases/lease.ts";
import { fold, parsePath } from "../../names/index.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import { Context, type Contexts, type ReplyContext } from "./create-contexts.ts";

const NO_GUID = "00".repeat(16);
const DHANDLE_FLAG_PERSISTENT = 0x02;

export interface DurableRequest {
  timeoutMs: number;
  persistent: boolean;
  /** Absent for version 1. */
  createGuid?: string;
}

export interface Reconnect {
  id: number;
  createGuid?: string;
}

/** Version 2 belongs to SMB 3, and does not mix with the other contexts (MS-SMB2 3.3.5.9.6, .7, .10 and .12). */
export function decodeDurable(contexts: Contexts, smb3: boolean): { wanted?: DurableRequest; reconnect?: Reconnect } {
  if (contexts.size === 0) return {};
  const request = contexts.get(Context.DURABLE_HANDLE_REQUEST);
  const reconnect = contexts.get(Context.DURABLE_HANDLE_RECONNECT);
  const requestV2 = smb3 ? contexts.get(Context.DURABLE_HANDLE_REQUEST_V2) : undefined;
  const reconnectV2 = smb3 ? contexts.get(Context.DURABLE_HANDLE_RECONNECT_V2) : undefined;
  if ([request ?? reconnect, requestV2, reconnectV2].filter(Boolean).length > 1) {
    throw new SmbError(Status.INVALID_PARAMETER, "the durable handle contexts contradict each other");
  }
  if (reconnect) return { reconnect: { id: reconnect.size() } };
  if (reconnectV2)
    return { reconnect: { id: reconnectV2.size(), createGuid: reconnectV2.skip(8).bytes(16).toString("hex") } };
  if (requestV2) {
    const [timeoutMs, flags] = [requestV2.u32(), requestV2.u32()];
    const createGuid = requestV2.skip(8).bytes(16).toString("hex");
    return { wanted: { timeoutMs, persistent: (flags & DHANDLE_FLAG_PERSISTENT) !== 0, createGuid } };
  }
  return request ? { wanted: { timeoutMs: 0, persistent: false } } : {};
}

export function encodeDurable(durability: Durability | undefined, wanted: DurableRequest): ReplyContext[] {
  if (!durability) return [];
  if (wanted.createGuid === undefined) return [[Context.DURABLE_HANDLE_REQUEST, Buffer.alloc(8)]];
  const data = new Writer(8).u32(durability.timeoutMs).u32(durability.persistent ? DHANDLE_FLAG_PERSISTENT : 0);
  return [[Context.DURABLE_HANDLE_REQUEST_V2, data.finish()]];
}

export async function reconnectHandle(
  { durable, leases }: Core,
  caller: Caller,
  { id, createGuid }: Reconnect,
  path: string,
  asked: CachingRequest["lease"],
): Promise<Ofile> {
  const ofile = durable.find(caller, id);
  const held = leases.of(ofile)?.identity;
  // Clients go on asking for a lease on a folder though none was granted.
  const sameLease =
    (ofile.isDirectory && !held) || (held?.key === asked?.key && held?.clientGuid === asked?.clientGuid);
  if (
    !sameLease ||
    (createGuid !== undefined && createGuid !== (durable.traitsOf(ofile).origin?.createGuid ?? NO_GUID))
  ) {
    throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
  }
  if (held && !(await leadsTo(path, ofile)))
    throw new SmbError(Status.INVALID_PARAMETER, "the lease is another file's");
  await durable.reclaim(caller, ofile);
  return ofile;
}

/** Checks that a replayed create is the one that made `ofile`, which a new session takes over. */
export async function replayHandle(
  { durable, leases }: Core,
  caller: Caller,
  ofile: Ofile,
  asked: CachingRequest["lease"],
): Promise<void> {
  const held = leases.of(ofile)?.identity;
  const sameLease = (ofile.isDirectory && !held) || held?.key === asked?.key;
  if (!sameLease || !isSameUser(ofile.user, caller.session.user)) throw new SmbError(Status.ACCESS_DENIED);
  if (!ofile.caller) await durable.reclaim(caller, ofile);
  else if (ofile.caller.tree !== caller.tree) throw new SmbError(Status.DUPLICATE_OBJECTID);
}

async function leadsTo(path: string, ofile: Ofile): Promise<boolean> {
  const { components } = parsePath(path);
  if (fold(components.join("\\")) === fold(clientPath(ofile.share, ofile.path))) return true;
  const { found } = await lookup(ofile.share, components, "none");
  await found?.file.close();
  return found?.stat.key === ofile.node.key;
}
