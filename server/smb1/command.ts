import type { Soon } from "../async/soon.ts";
import type { BlockShape, ReplyBlock } from "./blocks.ts";
import type { Needs, Request } from "./request.ts";

export interface Reply extends ReplyBlock {
  status?: number;
  /** Further messages that answer the same request. */
  more?: Reply[];
}

/** The reply that says nothing but its status. */
export const emptyReply: Reply = {};

/** For the requests that are never answered. */
export const noReply: Reply = {};

export interface Command extends BlockShape {
  readonly needs: Needs;
  /** It runs beside others that are `shared`, or without waiting for a turn at all. */
  readonly turn?: "shared" | "none";
  run(request: Request): Soon<Reply>;
}
