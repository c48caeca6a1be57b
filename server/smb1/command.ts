import type { Soon } from "../soon.ts";
import type { Writer } from "../wire/writer.ts";
import type { Request } from "./request.ts";

export interface Reply {
  status?: number;
  /** Without the AndX fields. */
  words?: Writer;
  bytes?: Buffer | Buffer[];
  /** Where the protocol wants a WordCount that is not the count of the words. */
  wordCount?: number;
  /** Further messages that answer the same request. */
  more?: Reply[];
}

/** The reply that says nothing but its status. */
export const emptyReply: Reply = {};

/** For the requests that are never answered. */
export const noReply: Reply = {};

/** A command that needs a `file` finds it with `request.handle()`, which checks the session and the tree too. */
export type Needs = "connection" | "session" | "tree" | "diskTree" | "file";

export interface Command {
  readonly needs: Needs;
  /** Absent for a transaction, whose setup words vary. */
  readonly wordCounts?: readonly number[];
  readonly andx?: true;
  /** It cannot follow another command in a chain. */
  readonly standsAlone?: true;
  /** It runs beside others that are `shared`, or without waiting for a turn at all. */
  readonly turn?: "shared" | "none";
  run(request: Request): Soon<Reply>;
}

export interface TableEntry {
  readonly name: string;
  readonly command: Command;
}
