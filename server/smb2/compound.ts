import { performance } from "node:perf_hooks";
import { andThen, orElse, type Soon } from "../async/soon.ts";
import { recordRequest, SLOW_REQUEST_SECONDS } from "../telemetry/requests.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Call } from "./call.ts";
import { errorBody, type Reply } from "./command.ts";
import { MAX_LISTING, MAX_PAYLOAD } from "./dialect.ts";
import { type Chain, dispatch } from "./dispatch.ts";
import { CommandCode, HEADER_SIZE, isRelated } from "./header.ts";
import { sendHeldNotices } from "./held-notices.ts";
import { type Answer, sendAnswers } from "./replies.ts";

/** The largest read, and room for the requests around it. */
const MAX_OUTPUT = MAX_PAYLOAD + MAX_LISTING;

/** The requests of one message, often just one. They run in turn, and their replies leave together. */
export class Compound {
  readonly calls: Call[] = [];
  #current: Call | undefined;
  #chain: Chain | undefined;
  #answers: Answer[] | undefined;
  #sending: Promise<void> | undefined;

  run(): Soon<void> {
    const room = this.#reserve();
    return room ? room.then(() => this.#runFrom(0)) : this.#runFrom(0);
  }

  /** Whether its client may yet be told that it takes a while. */
  get mayGoAsync(): boolean {
    return this.calls.slice(this.#current && this.calls.indexOf(this.#current)).some((call) => this.#mayGoAsync(call));
  }

  /** Tells the client that the running request will take a while (MS-SMB2 3.3.4.2). */
  sendInterim(): void {
    const call = this.#current;
    if (!call || !this.#mayGoAsync(call)) return;
    call.asyncId = call.connection.nextAsyncId();
    this.#queue({ call, status: Status.PENDING, body: errorBody, data: undefined, credits: grant(call) });
    this.#send();
  }

  /** For a request that begins to wait for another client. */
  readonly park = (call: Call): void => {
    if (call.parked || call !== this.#current) return;
    // It would hold up the rest of its compound for ever, so Windows refuses it.
    if (call.header.command === CommandCode.CHANGE_NOTIFY && call !== this.calls.at(-1)) {
      call.cancel(new SmbError(Status.INTERNAL_ERROR));
    } else if (call.connection.waiting.admit(call)) {
      call.parked = true;
      this.sendInterim();
      call.message.park();
    }
  };

  /**
   * An interim reply past the first request would part the replies. macOS reads only the first header of a message, and
   * would take the interim reply for the request's failure. Only a last CHANGE_NOTIFY, which may wait for ever, gets one.
   */
  #mayGoAsync(call: Call): boolean {
    const { command, nextCommand } = call.header;
    if (call.asyncId !== 0 || command === CommandCode.SESSION_SETUP) return false;
    // An asynchronous reply has no room for the new tree's id.
    if (command === CommandCode.TREE_CONNECT) return false;
    // As on Windows, a rename waits in silence for a break, which ends well within a client's patience.
    if (call.parked && command === CommandCode.SET_INFO) return false;
    return call === this.calls[0] || (command === CommandCode.CHANGE_NOTIFY && nextCommand === 0);
  }

  #runFrom(index: number): Soon<void> {
    const call = this.calls[index];
    if (!call) return this.#sending;
    if (call.connection.wire.closed) {
      afterReplies(this.#answers ?? []);
      return this.#sending;
    }
    this.#current = call;
    const reply = orElse(
      () => dispatch(call, this.#chain),
      (error) => failure(call, error),
    );
    return andThen(reply, (it) => {
      this.#conclude(call, it);
      return this.#runFrom(index + 1);
    });
  }

  #conclude(call: Call, reply: Reply): void {
    this.#current = undefined;
    call.endTurn();
    const status = this.#answer(call, reply);
    if (call.header.nextCommand !== 0) this.#chain = extend(this.#chain, call, status);
    else this.#send();
    record(call, status);
  }

  #reserve(): Promise<void> | undefined {
    // An acknowledgement must not wait behind the requests that wait for it.
    const { header, message } = this.calls[0] as Call;
    const first = header.command;
    if (this.calls.length === 1 && (first === CommandCode.OPLOCK_BREAK || first === CommandCode.ECHO)) return undefined;
    let size = 0;
    for (const call of this.calls) {
      const { outputSize } = call;
      call.hasRoom = size + outputSize <= MAX_OUTPUT;
      if (call.hasRoom) size += outputSize;
    }
    // Only a lone reply is sent from where its data lies. The others are copied into their message.
    return message.reserve(this.calls.length > 1 ? 2 * size : size);
  }

  #answer(call: Call, reply: Reply): number {
    const {
      status = Status.SUCCESS,
      body,
      data,
    }: Exclude<Reply, Buffer> = reply instanceof Uint8Array ? { body: reply } : reply;
    if (call.parked) call.connection.waiting.leave();
    this.#queue({ call, status, body, data, credits: call.asyncId === 0 ? grant(call) : 0 });
    return status;
  }

  #queue(answer: Answer): void {
    if (this.#answers) this.#answers.push(answer);
    else this.#answers = [answer];
  }

  #send(): void {
    const answers = this.#answers;
    if (!answers) return;
    this.#answers = undefined;
    const several = this.calls.length > 1;
    const { connection, header } = this.calls[0] as Call;
    // Windows answers a lone rename or delete first. Linux sends these in compounds, and needs the break first.
    if (several || (header.command !== CommandCode.SET_INFO && header.command !== CommandCode.CLOSE))
      sendHeldNotices(connection.wire);
    this.#sending = this.#sending?.then(() => sendAnswers(answers, several)) ?? sendAnswers(answers, several);
    // `run` reports a failure, but may not await it for a long time.
    if (this.#sending) void this.#sending.catch(() => undefined).then(() => afterReplies(answers));
    else afterReplies(answers);
  }
}

function afterReplies(answers: Answer[]): void {
  for (const { call } of answers) call.afterReply?.();
}

function grant({ connection, header }: Call): number {
  return connection.credits.grant(header.credits);
}

function failure(call: Call, error: unknown): Reply {
  if (!(error instanceof SmbError)) {
    call.core.reporter.report(call.entry.name, error);
    return { status: Status.INTERNAL_ERROR, body: errorBody };
  }
  call.core.log.trace({ client: call.connection.wire.address, command: call.entry.name }, error.message);
  return { status: error.status, body: errorBody };
}

function extend(chain: Chain | undefined, { header, channel, fileId }: Call, status: number): Chain | undefined {
  const related = isRelated(header);
  if (!channel || (related && !chain)) return undefined;
  const failed = header.command === CommandCode.CREATE && status !== Status.SUCCESS;
  const failure = failed ? status : related ? chain?.failure : undefined;
  const failedChange = header.command === CommandCode.SET_INFO && status !== Status.SUCCESS ? status : undefined;
  return { sessionId: header.sessionId, treeId: header.treeId, fileId, failure, failedChange };
}

function record(call: Call, status: number): void {
  const seconds = (performance.now() - call.startedAt) / 1000;
  const slow = seconds >= SLOW_REQUEST_SECONDS;
  const name = slow ? nameIn(call) : undefined;
  const searches = call.header.command === CommandCode.QUERY_DIRECTORY;
  recordRequest(call.core, {
    command: call.entry.name,
    status,
    seconds,
    session: call.channel?.logon.session,
    share: call.foundTree?.share,
    path: slow ? (call.foundFile?.path ?? (searches ? undefined : name)) : undefined,
    pattern: searches ? name : undefined,
  });
}

function nameIn({ entry: { nameAt }, bytes }: Call): string | undefined {
  if (nameAt === undefined || HEADER_SIZE + nameAt + 4 > bytes.length) return undefined;
  const start = bytes.readUInt16LE(HEADER_SIZE + nameAt);
  return bytes.toString("utf16le", start, start + bytes.readUInt16LE(HEADER_SIZE + nameAt + 2));
}
