import { SmbError, Status } from "../../wire/status.ts";
import type { Lookup } from "../lookup/index.ts";
import type { Caller } from "../session.ts";
import type { Share } from "../share.ts";
import type { OpenRequest } from "./request.ts";

/** One try at an open, on what one lookup found. */
export interface Attempt {
  readonly caller: Caller;
  readonly share: Share;
  readonly request: OpenRequest;
  readonly place: Lookup;
  /** "" for the file's own data. */
  readonly streamName: string;
  readonly mustBeDirectory: boolean;
}

/** The answer of a try that has to be made again, with a new lookup, once `after` has settled. */
export class Retry {
  readonly after: Promise<unknown>;
  /** True if it waits for another client, which can take long. */
  readonly slow: boolean;

  constructor(after: Promise<unknown>, slow = false) {
    this.after = after;
    this.slow = slow;
  }
}

/** A session or tree can end while a request waits for the disk. What it opened then would never be closed. */
export function checkConnected({ session, tree }: Caller): void {
  if (session.state !== "active") throw new SmbError(Status.USER_SESSION_DELETED);
  if (tree.closed) throw new SmbError(Status.NETWORK_NAME_DELETED);
}
