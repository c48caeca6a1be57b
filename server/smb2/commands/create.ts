/** CREATE (MS-SMB2 2.2.13 and 3.3.5.9). */
import { andThen } from "../../async/soon.ts";
import type { Core } from "../../core/core.ts";
import type { Ofile } from "../../core/model/ofile.ts";
import type { Caller } from "../../core/model/session.ts";
import { answerAppleContext, fileIdFor } from "../../core/operations/apple/index.ts";
import { CreateAction, type Opened, type OpenRequest } from "../../core/operations/open/request.ts";
import { decodeEas } from "../../fscc/ea.ts";
import { volumeSerial } from "../../fscc/query-fs.ts";
import { writeTimesAndSizes } from "../../fscc/times-and-sizes.ts";
import { toUnix } from "../../wire/filetime.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import { decodeLease, encodeLease, levelOfOplock, OplockLevel, oplockOfLevel } from "../caching.ts";
import type { Command, TreeRequest } from "../command.ts";
import { Dialect } from "../dialect.ts";
import { HEADER_SIZE } from "../header.ts";
import { beginGrant } from "../held-notices.ts";
import { Context, type Contexts, decodeContexts, encodeContexts, type ReplyContext } from "./create-contexts.ts";
import { decodeDurable, type DurableRequest, encodeDurable, reconnectHandle, replayHandle } from "./create-durable.ts";

export const REPLY_SIZE = 88;
const IMPERSONATION_DELEGATE = 3;
const REANNOUNCE_MS = 100;

export const create: Command = {
  needs: "diskTree",
  run(request) {
    const { body, core, dialect, session, tree } = request;
    const level = body.skip(1).u8();
    const impersonation = body.u32();
    const desiredAccess = body.skip(16).u32();
    const attributes = body.u32();
    const shareAccess = body.u32();
    const disposition = body.u32();
    const options = body.u32();
    const name = body.at(body.u16(), body.u16());
    const path = name.utf16(name.remaining);
    const contexts = decodeContexts(body.at(body.u32(), body.u32()));

    const caller = { session, tree };
    const smb3 = dialect >= Dialect.SMB_3_0;
    const { wanted, reconnect } = decodeDurable(contexts, smb3);
    const leaseData = dialect === Dialect.SMB_2_0_2 ? undefined : contexts.get(Context.REQUEST_LEASE);
    const lease = leaseData && decodeLease(leaseData, session.client.guid ?? "", request.connection.terms);
    // What another process did before this request is told before its reply.
    core.directoryLeases.catchUp();
    if (reconnect) {
      return reconnectHandle(core, caller, reconnect, path, lease?.lease)
        .then((ofile) => reopened(core, ofile, CreateAction.OPENED))
        .then((opened) => reply(request, opened, contexts, []));
    }

    if (impersonation > IMPERSONATION_DELEGATE) throw new SmbError(Status.BAD_IMPERSONATION_LEVEL);
    if (path.startsWith("\\")) throw new SmbError(Status.INVALID_PARAMETER, "the path begins with a backslash");
    const timewarp = contexts.get(Context.TIMEWARP_TOKEN);
    const oplock = oplockOfLevel(level);
    const eas = contexts.get(Context.EA_BUFFER);
    const open: OpenRequest = {
      path,
      desiredAccess,
      shareAccess,
      disposition,
      options,
      attributes,
      allocationSize: contexts.get(Context.ALLOCATION_SIZE)?.size(),
      securityDescriptor: contexts.get(Context.SD_BUFFER)?.rest(),
      eas: eas && decodeEas(eas.rest()),
      caching: level === OplockLevel.LEASE ? lease : oplock ? { state: oplock } : undefined,
      appInstanceId: smb3 ? contexts.get(Context.APP_INSTANCE_ID)?.skip(4).bytes(16).toString("hex") : undefined,
      snapshot: timewarp && Number(toUnix(timewarp.u64()).seconds),
      waiting: request.waiting,
    };
    if (!wanted) return andThen(core.opener.open(caller, open), (opened) => reply(request, opened, contexts, []));
    return createDurable(request, caller, open, wanted, contexts);
  },
};

async function createDurable(
  request: TreeRequest,
  caller: Caller,
  open: OpenRequest,
  wanted: DurableRequest,
  contexts: Contexts,
): Promise<Buffer> {
  const { core } = request;
  const { durable } = core;
  const { createGuid } = wanted;
  const origin = createGuid === undefined ? undefined : { createGuid, clientGuid: caller.session.client.guid ?? "" };
  const earlier = origin && durable.replays.find(origin);
  if (earlier) {
    if (!request.isReplay) throw new SmbError(Status.DUPLICATE_OBJECTID);
    await replayHandle(core, caller, earlier, open.caching?.lease);
    const { durability, createAction = CreateAction.OPENED } = durable.traitsOf(earlier);
    const lease = core.leases.of(earlier);
    // A replay is told no more of an oplock than it asks for.
    const oplock = lease && (lease.identity ? lease.state : lease.state & (open.caching?.state ?? 0));
    const granted = oplock === lease?.state || durability?.persistent ? encodeDurable(durability, wanted) : [];
    return reply(request, await reopened(core, earlier, createAction), contexts, granted, oplock);
  }
  const attempt = async (): Promise<Opened> => {
    const opened = await core.opener.open(caller, open);
    await durable.grant(opened.ofile, wanted, { origin, createAction: opened.action });
    return opened;
  };
  const opened = await (origin ? durable.replays.during(origin, attempt) : attempt());
  return reply(request, opened, contexts, encodeDurable(durable.traitsOf(opened.ofile).durability, wanted));
}

async function reopened({ leases }: Core, ofile: Ofile, action: number): Promise<Opened> {
  const stat = await ofile.info();
  const lease = leases.of(ofile);
  // A break that began while the client was away is sent once it has its handle back.
  if (lease?.breaking) setTimeout(() => lease.announce(), REANNOUNCE_MS).unref();
  return { ofile, action, stat, maximalAccess: ofile.share.allowedAccess(ofile.user, stat) };
}

function reply(
  request: TreeRequest,
  opened: Opened,
  asked: Contexts,
  granted: ReplyContext[],
  oplock?: number,
): Buffer {
  const { ofile, action, stat } = opened;
  const lease = request.core.leases.of(ofile);
  request.opened(ofile.id);
  if (ofile.isDirectory && lease?.identity && lease.ofiles.size === 1)
    request.afterReply = beginGrant(lease.identity.key);
  const contexts = asked.size === 0 ? [] : [...granted, ...answers(request, opened, asked)];
  if (lease?.identity)
    contexts.push([Context.REQUEST_LEASE, encodeLease(lease, request.core.leases.parentKeyOf(ofile))]);
  const list = contexts.length > 0 ? encodeContexts(contexts) : undefined;

  const body = new Writer(REPLY_SIZE + (list?.length ?? 0)).u16(REPLY_SIZE + 1);
  body
    .u8(lease?.identity ? OplockLevel.LEASE : levelOfOplock(oplock ?? lease?.state ?? 0))
    .u8(0)
    .u32(action);
  writeTimesAndSizes(body, stat).u32(0).u64(ofile.id).u64(ofile.id);
  body.u32(list ? HEADER_SIZE + REPLY_SIZE : 0).u32(list?.length ?? 0);
  return (list ? body.bytes(list) : body).finish();
}

function answers({ tree }: TreeRequest, { ofile, stat, maximalAccess }: Opened, asked: Contexts): ReplyContext[] {
  const contexts: ReplyContext[] = [];
  // This comes first, as it decides which id the client gets.
  const apple = asked.get(Context.AAPL);
  const answer = apple && answerAppleContext(apple.rest(), tree);
  if (asked.has(Context.QUERY_MAXIMAL_ACCESS)) {
    contexts.push([Context.QUERY_MAXIMAL_ACCESS, new Writer(8).u32(Status.SUCCESS).u32(maximalAccess).finish()]);
  }
  if (asked.has(Context.QUERY_ON_DISK_ID)) {
    contexts.push([
      Context.QUERY_ON_DISK_ID,
      new Writer(32)
        .u64(fileIdFor(tree.session, stat))
        .u64(volumeSerial(ofile.share, stat.fileSystem))
        .zeros(16)
        .finish(),
    ]);
  }
  if (answer) contexts.push([Context.AAPL, answer]);
  return contexts;
}
