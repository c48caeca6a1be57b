/** SESSION_SETUP (MS-SMB2 2.2.5 and 3.3.5.5): a login, a re-authentication, or one more channel of a session. */
import type { Logger } from "pino";
import { type Identity, Login } from "../../auth/index.ts";
import { deriveKey, extendPreauthHash, shortKey } from "../../auth/keys.ts";
import { Sealer } from "../../auth/sealer.ts";
import { AES_GMAC, Signer } from "../../auth/signer.ts";
import { isSameUser } from "../../core/model/user.ts";
import type { Sessions } from "../../core/operations/sessions.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command, Reply, SetupRequest } from "../command.ts";
import { CREDIT_SIZE, Dialect, maxPayload, SecurityMode } from "../dialect.ts";
import { HEADER_SIZE } from "../header.ts";
import { type Channel, Logon } from "../logon.ts";

const REPLY_SIZE = 8;
const FLAG_BINDING = 0x01;
const SESSION_FLAGS = { user: 0, guest: 0x01, anonymous: 0x02 } as const;
const MAX_CHANNELS = 32;
/** On one connection, so that nobody uses up `maxSessions` without a password. */
const LOGINS_UNDER_WAY = { stranger: 2, user: 16 } as const;

export const sessionSetup: Command = {
  needs: "connection",
  async run(request) {
    const { body, connection, core, header } = request;
    const [flags, securityMode] = [body.u8(), body.u8()];
    const token = body.at(body.skip(8).u16(), body.u16()).rest();
    const previousId = body.u64();
    const binding = (flags & FLAG_BINDING) !== 0 && header.sessionId !== 0n;
    const channel = binding ? channelToBind(request) : channelToLogIn(request);
    const { logon } = channel;
    header.sessionId = logon.session.id;
    const hashed = (message: Buffer): void => {
      channel.preauthHash &&= extendPreauthHash(channel.preauthHash, message);
    };
    hashed(body.buffer);

    try {
      channel.login ??= new Login(core, connection.wire.address, !binding);
      const step = await channel.login.step(token);
      if (!logon.channels.has(channel)) throw new SmbError(Status.USER_SESSION_DELETED);
      if (!step.identity) {
        request.onReply = hashed;
        return reply(Status.MORE_PROCESSING_REQUIRED, 0, step.token);
      }
      const { user } = step.identity;
      channel.login = undefined;
      if (channel.ready) reauthenticate(core.sessions, logon, step.identity);
      else if (binding) bind(channel, step.identity);
      else logIn(channel, step.identity, securityMode, core.log);
      // Even a client that signs nothing else checks this reply.
      if (!channel.ready || user.kind === "user") request.signer = channel.signer;
      channel.ready = true;
      channel.preauthHash = undefined;
      // One credit's worth is ample for the headers, and for the rest of a compound.
      if (!logon.isStranger) connection.wire.loggedIn(maxPayload(request.dialect) + CREDIT_SIZE);
      if (!binding) await closePrevious(core.sessions, logon, previousId);
      return reply(Status.SUCCESS, SESSION_FLAGS[user.kind], step.token);
    } catch (error) {
      if (channel.ready) await core.sessions.close(logon.session);
      else logon.removeChannel(channel);
      throw error;
    }
  },
};

function channelToLogIn({ connection, core, header }: SetupRequest): Channel {
  if (header.sessionId === 0n) {
    // A client may leave a login unfinished, to ask its user for a password, so the oldest gives way.
    // A null session counts as one of those.
    const underWay = [...connection.channels.values()].filter((it) => !it.ready || (it.logon.isStranger && !it.signer));
    const allowed = connection.channels.size > underWay.length ? LOGINS_UNDER_WAY.user : LOGINS_UNDER_WAY.stranger;
    if (underWay.length >= allowed) underWay[0]?.logon.removeChannel(underWay[0]);
    return connection.addChannel(new Logon(core, connection.wire.address, connection.terms));
  }
  const channel = connection.channels.get(header.sessionId);
  const isBeingBound = !channel?.ready && channel?.logon.session.state === "active";
  if (!channel || isBeingBound) throw new SmbError(Status.USER_SESSION_DELETED);
  return channel;
}

function channelToBind({ connection, core, header, signer }: SetupRequest): Channel {
  if (core.settings.config.protocol.multichannel === "Never") throw new SmbError(Status.REQUEST_NOT_ACCEPTED);
  const logon = Logon.of(core.sessions.get(header.sessionId));
  if (!logon) throw new SmbError(Status.USER_SESSION_DELETED);
  const [ours, theirs] = [connection.terms, logon.terms];
  if (ours.signing !== theirs.signing) {
    if (theirs.signing === AES_GMAC) throw new SmbError(Status.REQUEST_OUT_OF_SEQUENCE);
    if (ours.signing === AES_GMAC) throw new SmbError(Status.NOT_SUPPORTED);
  }
  if (ours.dialect < Dialect.SMB_3_0) throw new SmbError(Status.REQUEST_NOT_ACCEPTED);
  if (ours.dialect !== theirs.dialect || ours.cipher !== theirs.cipher) throw new SmbError(Status.INVALID_PARAMETER);
  if (!logon.signer) throw new SmbError(Status.NOT_SUPPORTED, "a guest's session has one channel");
  if (!signer) throw new SmbError(Status.INVALID_PARAMETER, "a binding must be signed");
  if (logon.session.isExpired) throw new SmbError(Status.NETWORK_SESSION_EXPIRED);
  const channel = connection.channels.get(header.sessionId);
  if (channel?.ready) throw new SmbError(Status.REQUEST_NOT_ACCEPTED);
  if (channel) return channel;
  if (logon.channels.size >= MAX_CHANNELS) throw core.limits.refuse("channels", Status.INSUFFICIENT_RESOURCES);
  return connection.addChannel(logon);
}

function logIn(
  channel: Channel,
  { user, sessionKey, anonymousKey, endsAt }: Identity,
  securityMode: number,
  log: Logger,
): void {
  const { logon, preauthHash } = channel;
  const { session, terms } = logon;
  session.logOn(user, endsAt);
  log.debug({ client: logon.address, user: user.name, dialect: logon.dialect }, "logged in");
  const keysFrom = (key: Buffer): { signer: Signer; sealer: Sealer | undefined } => ({
    signer: signerOf(channel, key),
    sealer: terms.cipher && new Sealer(terms.cipher, session.id, key, preauthHash),
  });
  logon.anonymousKeys = anonymousKey && keysFrom(anonymousKey);
  if (!sessionKey) return;
  Object.assign(logon, keysFrom(sessionKey));
  channel.signer = logon.signer;
  logon.signingRequired = ((securityMode | terms.securityMode) & SecurityMode.SIGNING_REQUIRED) !== 0;
}

function bind(channel: Channel, { user, sessionKey }: Identity): void {
  if (!sessionKey || !isSameUser(user, channel.logon.session.user)) throw new SmbError(Status.ACCESS_DENIED);
  channel.signer = signerOf(channel, sessionKey);
}

/** A session keeps its first keys. One that has none must not gain a user's rights, which would go unsigned. */
function reauthenticate(sessions: Sessions, logon: Logon, { user, endsAt }: Identity): void {
  if (!logon.signer && user.kind === "user") throw new SmbError(Status.ACCESS_DENIED);
  sessions.logOn(logon.session, user, endsAt);
}

function signerOf({ terms, preauthHash }: Channel, fullKey: Buffer): Signer {
  const sessionKey = shortKey(fullKey);
  const key = terms.dialect >= Dialect.SMB_3_0 ? deriveKey(sessionKey, "signing", preauthHash) : sessionKey;
  return new Signer(terms.signing, key);
}

/** A client that reconnects names the session it lost, so that its handles are free at once. */
async function closePrevious(sessions: Sessions, { session }: Logon, previousId: bigint): Promise<void> {
  const previous = sessions.get(previousId);
  if (previous !== session && Logon.of(previous) && previous && isSameUser(previous.user, session.user)) {
    await sessions.close(previous);
  }
}

function reply(status: number, flags: number, token: Buffer): Reply {
  const body = new Writer(REPLY_SIZE).u16(REPLY_SIZE + 1).u16(flags);
  body.u16(HEADER_SIZE + REPLY_SIZE).u16(token.length);
  return { status, body: body.finish(), data: token };
}
