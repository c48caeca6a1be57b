import type { Core } from "../core/core.ts";
import type { Caller, Session } from "../core/model/session.ts";
import type { Share } from "../core/model/share.ts";
import type { Tree } from "../core/model/tree.ts";
import type { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Block } from "./blocks.ts";
import type { ConnectionState } from "./connection-state.ts";
import type { DosClock } from "./dos-clock.ts";
import { DosError } from "./errors.ts";
import type { Exchange } from "./exchange.ts";
import type { Handle } from "./handles.ts";
import { Flags2, type Header } from "./header.ts";
import type { Strings } from "./strings.ts";

/** A command that needs a `file` finds it with `request.handle()`, which checks the session and the tree too. */
export type Needs = "connection" | "session" | "tree" | "diskTree" | "file";

/** One command of a message. */
export class Request {
  readonly exchange: Exchange;
  readonly connection: ConnectionState;
  readonly core: Core;
  readonly header: Header;
  readonly strings: Strings;
  readonly clock: DosClock;
  readonly wordCount: number;
  readonly words: Reader;
  readonly bytes: Reader;
  /** Where its reply will begin, from the header. A multiple of 4. */
  readonly replyOffset: number;
  readonly isLast: boolean;
  /** What the metrics and the log of slow requests say of it. */
  readonly label: { command: string; path?: string; pattern?: string };

  constructor(exchange: Exchange, block: Block<{ name: string }>, replyOffset: number, isLast: boolean) {
    this.exchange = exchange;
    this.connection = exchange.connection;
    this.core = exchange.connection.core;
    this.header = exchange.header;
    this.strings = exchange.strings;
    this.clock = exchange.connection.clock;
    this.wordCount = block.wordCount;
    this.words = block.words;
    this.bytes = block.bytes;
    this.replyOffset = replyOffset;
    this.isLast = isLast;
    this.label = { command: block.command.name };
  }

  get session(): Session {
    const session = this.findSession();
    if (session?.state !== "active") throw new SmbError(DosError.BAD_UID);
    return session;
  }

  get tree(): Tree {
    const tree = this.findTree();
    if (!tree) throw new SmbError(DosError.BAD_TID);
    return tree;
  }

  get caller(): Caller {
    return { session: this.session, tree: this.tree, pid: this.header.pid };
  }

  /** Locks know only the low word of a process id. */
  get lockPid(): number {
    return this.header.pid & 0xffff;
  }

  get knowsLongNames(): boolean {
    return (this.header.flags2 & Flags2.LONG_NAMES) !== 0;
  }

  /** The most data that fits in the client's buffer, after `overhead` bytes of this reply. */
  room(overhead: number): number {
    return Math.max(0, this.connection.peer.maxBufferSize - this.replyOffset - overhead);
  }

  /** Pooled memory for a reply's data, not zeroed. */
  async replyBuffer(size: number): Promise<Buffer> {
    const { message } = this.exchange;
    if (this.isLast) await message.reserve(size);
    return message.buffer(size);
  }

  findSession(): Session | undefined {
    return this.connection.logins.get(this.connection.implicitUid ?? this.exchange.reply.uid)?.session;
  }

  findTree(): Tree | undefined {
    return this.connection.trees.get(this.exchange.reply.tid);
  }

  /** A FID is good only in the session and tree that opened it. After an open, a chain goes on with that file. */
  handle(fid: number): Handle {
    const handle = this.exchange.opened ?? this.connection.handles.get(fid);
    if (!handle || handle.caller.session !== this.findSession() || handle.caller.tree !== this.findTree()) {
      throw new SmbError(Status.INVALID_HANDLE);
    }
    this.refuseIfEncrypted(handle.caller.tree.share);
    return handle;
  }

  /** Any session of the connection may name a tree, so the share must admit each one. */
  check(needs: Needs): void {
    if (needs === "connection" || needs === "file") return;
    const { user } = this.session;
    if (needs === "session") return;
    const share = needs === "diskTree" ? this.tree.disk : this.tree.share;
    share?.grantFor(user);
    this.refuseIfEncrypted(share);
  }

  refuseIfEncrypted(share: Share | undefined): void {
    if (share?.config.encryption !== "Required") return;
    this.core.log.warn(
      { share: share.name },
      "refused an SMB1 client: the share has encryption: Required, which SMB1 cannot do",
    );
    throw new SmbError(Status.ACCESS_DENIED);
  }
}
