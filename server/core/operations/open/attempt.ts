import type { Lookup } from "../../model/lookup/index.ts";
import type { Caller } from "../../model/session.ts";
import type { Share } from "../../model/share.ts";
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
