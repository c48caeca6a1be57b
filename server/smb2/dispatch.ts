/** The checks that every request passes before its command runs (MS-SMB2 3.3.5.2). */
import { andThen, type Soon } from "../async/soon.ts";
import type { Signer } from "../auth/signer.ts";
import type { Ofile } from "../core/model/ofile.ts";
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { type Call, NO_FILE } from "./call.ts";
import type { Command, Reply } from "./command.ts";
import { Dialect } from "./dialect.ts";
import { HandleOrder } from "./handle-order.ts";
import { CommandCode, Flag, HEADER_SIZE, isRelated } from "./header.ts";
import { type Channel, Logon } from "./logon.ts";

/** What a related request takes over from the one before it (MS-SMB2 3.3.5.2.7.2). */
export interface Chain {
  readonly sessionId: bigint;
  readonly treeId: number;
  readonly fileId: number;
  /** The status of a create that failed, which leaves nothing to work on. */
  readonly failure: number | undefined;
  /** That of a SET_INFO. The next gets it too, or a client would report a failure for a file that it had deleted. */
  readonly failedChange: number | undefined;
}

/** Clients sign some of these even in a session that they otherwise leave unsigned. */
const ALWAYS_SIGNED: number[] = [CommandCode.SESSION_SETUP, CommandCode.TREE_CONNECT, CommandCode.IOCTL];
/** MS-SMB2 3.3.5.2.9. LOCK itself refuses all but unlocks. */
const OUTLAST_EXPIRY: number[] = [CommandCode.LOGOFF, CommandCode.CLOSE, CommandCode.LOCK];

export function dispatch(call: Call, chain: Chain | undefined): Soon<Reply> {
  const { header } = call;
  if (isRelated(header) && chain) {
    header.sessionId = chain.sessionId;
    header.treeId = chain.treeId;
    call.fileId = chain.fileId;
  }
  call.channel = call.connection.channels.get(header.sessionId);
  const signer = header.flags & Flag.SIGNED && !call.sealer ? signerFor(call, call.channel) : undefined;
  if (!signer || signer === call.verifiedBy) return proceed(call, chain, signer);
  return andThen(signer.verify(call.bytes), (valid) => {
    if (valid) return proceed(call, chain, signer);
    // Some media players sign as guests with a key of their own. They need not sign at all, so that shuts nobody out.
    const logon = call.channel?.logon;
    if (logon?.anonymousKeys && !logon.isStranger) return proceed(call, chain, undefined);
    throw refuse(call, "its signature is wrong");
  });
}

export function signerFor({ header, core }: Call, channel: Channel | undefined): Signer | undefined {
  if (channel?.ready) return channel.signer ?? channel.logon.anonymousKeys?.signer;
  return header.command === CommandCode.SESSION_SETUP
    ? Logon.of(core.sessions.get(header.sessionId))?.signer
    : undefined;
}

function proceed(call: Call, chain: Chain | undefined, signer: Signer | undefined): Soon<Reply> {
  const related = isRelated(call.header);
  call.signer = signer;
  if (related && !chain) throw new SmbError(Status.INVALID_PARAMETER, "a related request has nothing to relate to");
  checkProtection(call);
  const failure = chain?.failure ?? (call.header.command === CommandCode.SET_INFO ? chain?.failedChange : undefined);
  if (related && failure !== undefined) throw new SmbError(failure);
  return run(call);
}

function checkProtection(call: Call): void {
  const { header, channel, sealer, signer } = call;
  if (sealer && sealer.sessionId !== header.sessionId && channel) throw refuse(call, "another session encrypted it");
  if (!channel?.ready) return;
  const { logon } = channel;
  if (sealer) logon.hasEncrypted = true;
  else if (signer) logon.hasSigned ||= !ALWAYS_SIGNED.includes(header.command);
  else if (header.command !== CommandCode.ECHO && mustBeSigned(call, logon)) throw refuse(call, "it is not signed");
}

function mustBeSigned({ header, dialect }: Call, { signer, signingRequired }: Logon): boolean {
  // This is what proves that nobody changed the negotiation (MS-SMB2 3.3.5.7).
  const provesNegotiation = header.command === CommandCode.TREE_CONNECT && dialect === Dialect.SMB_3_1_1;
  return signer !== undefined && (signingRequired || provesNegotiation);
}

function refuse({ connection, entry }: Call, why: string): SmbError {
  connection.warnOnce(`refused a request: ${why}`, { command: entry.name });
  return new SmbError(Status.ACCESS_DENIED);
}

function run(call: Call): Soon<Reply> {
  const { entry, header, body } = call;
  const { command } = entry;
  if (command.needs !== "connection") {
    if (call.session.isExpired && !OUTLAST_EXPIRY.includes(header.command))
      throw new SmbError(Status.NETWORK_SESSION_EXPIRED);
    call.foundTree = call.session.trees.get(header.treeId);
    if (call.foundTree?.share?.config.encryption === "Required" && !call.sealer) {
      // TREE_CONNECT and LOGOFF may carry any tree id.
      if (command.needs !== "session" || entry.fileIdAt) throw refuse(call, "its share requires encryption");
    }
    if (command.needs !== "session" && !call.foundTree) throw new SmbError(Status.NETWORK_NAME_DELETED);
  }
  const size = body.u16();
  if (!entry.sizes.includes(size) || body.remaining + 2 < (size & ~1)) throw new SmbError(Status.INVALID_PARAMETER);
  if (command.needs === "diskTree" && !call.tree.share) throw new SmbError(Status.INVALID_DEVICE_REQUEST);

  const ofile = entry.fileIdAt === undefined ? undefined : findFile(call, entry.fileIdAt);
  if (!call.hasRoom) throw call.core.limits.refuse("compoundSize", Status.INSUFFICIENT_RESOURCES);
  const turn = ofile && header.command !== CommandCode.OPLOCK_BREAK ? takeTurn(call, ofile) : undefined;
  return turn ? turn.then(() => start(call, command)) : start(call, command);
}

function start(call: Call, command: Command): Soon<Reply> {
  if (command.needs !== "file") return command.run(call);
  if (call.findPipe()) {
    if (command.runOnPipe) return command.runOnPipe(call);
    throw new SmbError(Status.INVALID_DEVICE_REQUEST);
  }
  call.findFile();
  return command.run(call);
}

function findFile(call: Call, fileIdAt: number): Ofile | undefined {
  if (call.fileId === NO_FILE) {
    const id = new Reader(call.bytes, HEADER_SIZE + fileIdAt);
    const persistent = id.size();
    const volatile = id.size();
    if (persistent === volatile && Number.isSafeInteger(volatile)) call.fileId = volatile;
  }
  const ofile = call.core.openFiles.get(call.fileId);
  if (!ofile?.caller || ofile.caller.tree !== call.foundTree) return undefined;
  const order = HandleOrder.of(ofile);
  // The client has the handle, so it did not miss the reply to its create.
  if (!order.used) call.core.durable.used(ofile);
  order.used = true;
  call.foundFile = ofile;
  return ofile;
}

function takeTurn(call: Call, ofile: Ofile): Promise<void> | undefined {
  const { entry, channelSequence } = call;
  const order = HandleOrder.of(ofile);
  const sequence = order.follow(channelSequence);
  if (sequence === "stale" && entry.changes) throw new SmbError(Status.FILE_NOT_AVAILABLE);
  // What the lost channel had under way has to land before anything that the client sends in its place.
  return call.takeTurn(order, entry.overlaps && sequence !== "newer");
}
