import type { Soon } from "../async/soon.ts";
import type { Waiting } from "../async/waiting.ts";
import type { Signer } from "../auth/signer.ts";
import type { Core } from "../core/core.ts";
import type { Ofile } from "../core/model/ofile.ts";
import type { Session } from "../core/model/session.ts";
import type { Tree } from "../core/model/tree.ts";
import type { Pipe } from "../rpc/index.ts";
import type { Reader } from "../wire/reader.ts";
import type { ConnectionState } from "./connection-state.ts";
import type { Header } from "./header.ts";

/** One request, once dispatch has checked its size, its signature and what its command needs. */
export interface Request {
  readonly core: Core;
  readonly connection: ConnectionState;
  /** The reply takes its session id and tree id from here. */
  readonly header: Header;
  /** Placed just after StructureSize. It starts at the header, so `at` takes the offsets of the wire as they are. */
  readonly body: Reader;
  readonly dialect: number;
  /** Whether an SMB 3 client says that it has sent this before. */
  readonly isReplay: boolean;
  readonly waiting: Waiting;
  /** Pooled memory, not zeroed, for a reply's `data`. A start of it is sent without a copy. */
  replyBuffer(size: number): Buffer;
  /** Throws unless the negotiated limit and the request's credits cover the larger of its input and its output. */
  checkPayload(size: number): void;
}

/** What the commands that make keys need beside that. */
export interface SetupRequest extends Request {
  /** What verified the request, and will sign the reply. */
  signer: Signer | undefined;
  /** Sees the reply as it is sent. */
  onReply: ((bytes: Buffer) => void) | undefined;
}

export interface SessionRequest extends Request {
  readonly session: Session;
  /** The open that the request's FileId names, for a command that does not always have one. Throws FILE_CLOSED. */
  findFile(): Ofile;
  findPipe(): Pipe | undefined;
}

/** It is also the core's `Caller`, but a handle must keep a `{ session, tree }` of its own, not the request. */
export interface TreeRequest extends SessionRequest {
  readonly tree: Tree;
  /** Names the handle that the related requests after this one work on. */
  opened(id: number): void;
  /** Runs once the reply has been sent, or never will be. */
  afterReply: (() => void) | undefined;
  /** Gives the pipe a file id. It is closed with its tree. */
  addPipe(pipe: Pipe): number;
}

export interface FileRequest extends TreeRequest {
  readonly ofile: Ofile;
}

export interface PipeRequest extends TreeRequest {
  readonly pipe: Pipe;
  closePipe(): void;
}

/** The body, from its StructureSize on. `data` follows it directly. A failure with no body is a thrown SmbError. */
export type Reply = Buffer | { status?: number; body: Buffer; data?: Buffer };

type Run<R> = (request: R) => Soon<Reply>;

/** A command skips its FileId: the dispatch table knows where that is. */
export type Command =
  | { needs: "connection"; run: Run<SetupRequest> }
  | { needs: "session"; run: Run<SessionRequest> }
  | { needs: "tree" | "diskTree"; run: Run<TreeRequest> }
  | { needs: "file"; run: Run<FileRequest>; runOnPipe?: Run<PipeRequest> };

/** The body of every reply that says nothing but its status. */
export const emptyReply = Buffer.from([4, 0, 0, 0]);

/** The body of a failure (MS-SMB2 2.2.2). */
export const errorBody = Buffer.from([9, 0, 0, 0, 0, 0, 0, 0, 0]);
