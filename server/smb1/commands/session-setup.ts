import { type Identity, Login, logOnWithResponses } from "../../auth/index.ts";
import { WORKGROUP } from "../../rpc/server-info.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import { type Command, emptyReply, type Reply } from "../command.ts";
import { CAP_DYNAMIC_REAUTH, MAX_BUFFER_SIZE, MAX_LARGE_TRANSFER } from "../dialect.ts";
import { DosError } from "../errors.ts";
import { Flags2 } from "../header.ts";
import type { Request } from "../request.ts";
import { Signer } from "../signing.ts";

const WordCount = { LANMAN: 10, EXTENDED: 12, NT: 13 } as const;
const SETUP_GUEST = 1;
const SERVER_NAMES = ["Unix", "kubesmb"];
const LM_RESPONSE_SIZE = 24;
/** A reply of several parts has to make progress, whatever the client says. */
const SMALLEST_BUFFER = 128;
/** So that a client with no password cannot use up the server's sessions. */
const MAX_UNFINISHED_LOGINS = 16;
const NOTHING = Buffer.alloc(0);

/** SESSION_SETUP_ANDX (MS-CIFS 2.2.4.53, MS-SMB 2.2.4.6): a login, or the re-authentication of one. */
export const sessionSetupAndx: Command = {
  needs: "connection",
  wordCounts: Object.values(WordCount),
  andx: true,
  standsAlone: true,
  run(request) {
    const { words, wordCount, connection } = request;
    connection.peer.maxBufferSize = Math.max(SMALLEST_BUFFER, words.u16());
    words.skip(8);
    return wordCount === WordCount.EXTENDED ? withToken(request) : withResponses(request);
  },
};

/** LOGOFF_ANDX (MS-CIFS 2.2.4.54). The session's trees stay, for the connection's other sessions. */
export const logoffAndx: Command = {
  needs: "session",
  wordCounts: [2],
  andx: true,
  async run({ core, session }) {
    await core.sessions.close(session);
    return emptyReply;
  },
};

async function withToken(request: Request): Promise<Reply> {
  const { words, bytes, strings, connection, exchange, core } = request;
  const blob = bytes.bytes(words.u16());
  const capabilities = words.skip(4).u32();
  notePeer(request, capabilities);
  if (exchange.reply.uid === 0) exchange.reply.uid = openSession(request);
  const login = connection.logins.get(exchange.reply.uid);
  if (!login) throw new SmbError(DosError.BAD_UID);
  try {
    login.attempt ??= new Login(core, connection.address, login.session.state === "active");
    const { token, identity } = await login.attempt.step(blob);
    if (identity) {
      login.attempt = undefined;
      checkSigning(request, identity);
      // A client that cannot log in again keeps its session, as on Windows (MS-SMB 3.3.5.3).
      logOn(request, capabilities & CAP_DYNAMIC_REAUTH ? identity : { ...identity, endsAt: undefined });
    }
    return {
      status: identity ? Status.SUCCESS : Status.MORE_PROCESSING_REQUIRED,
      words: new Writer().u16(actionOf(identity)).u16(token.length),
      bytes: strings.after(token, ...SERVER_NAMES),
    };
  } catch (error) {
    await core.sessions.close(login.session);
    throw error;
  }
}

async function withResponses(request: Request): Promise<Reply> {
  const { words, wordCount, bytes, strings, connection, exchange, core } = request;
  const nt = wordCount === WordCount.NT;
  const first = bytes.bytes(words.u16());
  const second = nt ? bytes.bytes(words.u16()) : NOTHING;
  const user = strings.readAligned(bytes);
  const domain = strings.readAligned(bytes);
  notePeer(request, nt ? words.skip(4).u32() : 0);
  // LANMAN has one field, for whichever response the client has.
  const [lmResponse, ntResponse] = !nt && first.length > LM_RESPONSE_SIZE ? [NOTHING, first] : [first, second];
  const { challenge, address } = connection;
  const identity = await logOnWithResponses(core, address, { user, domain, challenge, lmResponse, ntResponse });
  checkSigning(request, identity);
  exchange.reply.uid = openSession(request);
  logOn(request, identity);
  return { words: new Writer().u16(actionOf(identity)), bytes: strings.after(NOTHING, ...SERVER_NAMES, WORKGROUP) };
}

/** The core dialect could send only a password in plain text, so its clients can only be guests. */
export async function logOnImplicitly(request: Request): Promise<void> {
  const { connection, core } = request;
  const { challenge, address } = connection;
  const nobody = { user: "", domain: "", challenge, lmResponse: NOTHING, ntResponse: NOTHING };
  const identity = await logOnWithResponses(core, address, nobody);
  connection.implicitUid = openSession(request);
  logOn(request, identity);
}

function notePeer({ connection, strings, bytes }: Request, capabilities: number): void {
  strings.readAligned(bytes);
  connection.peer.lanManager ||= strings.readAligned(bytes);
  connection.peer.capabilities ||= capabilities;
}

function openSession({ connection, core }: Request): number {
  if (connection.wire.closed) throw new SmbError(Status.USER_SESSION_DELETED);
  connection.logins.checkRoom();
  const unfinished = [...connection.logins.values()].filter(({ session }) => session.state === "logging on");
  if (unfinished.length >= MAX_UNFINISHED_LOGINS) throw core.limits.refuse("logins", Status.TOO_MANY_SESSIONS);
  const session = core.sessions.open(connection);
  const uid = connection.logins.add({ session });
  session.onClose(() => connection.logins.delete(uid));
  return uid;
}

function checkSigning({ connection, core }: Request, { user }: Identity): void {
  if (connection.dialect === "NT1" || user.kind !== "user" || core.settings.config.protocol.signing !== "Required")
    return;
  core.metrics.authFailure("signing_required");
  core.log.warn(
    { client: connection.address, user: user.name },
    `refused a login: ${connection.dialect} cannot sign, so it needs protocol.signing: Optional`,
  );
  throw new SmbError(Status.ACCESS_DENIED);
}

function logOn(request: Request, { user, sessionKey, response = NOTHING, endsAt }: Identity): void {
  const { connection, core, header } = request;
  const session = request.findSession();
  if (session) core.sessions.logOn(session, user, endsAt);
  connection.wire.loggedIn(MAX_LARGE_TRANSFER + MAX_BUFFER_SIZE);
  const asked = header.flags2 & (Flags2.SECURITY_SIGNATURE | Flags2.SECURITY_SIGNATURE_REQUIRED);
  if (sessionKey && connection.dialect === "NT1" && (asked || core.settings.config.protocol.signing === "Required")) {
    connection.signer ??= new Signer(Buffer.concat([sessionKey, response]));
  }
}

function actionOf(identity: Identity | undefined): number {
  return identity?.user.kind === "guest" ? SETUP_GUEST : 0;
}
