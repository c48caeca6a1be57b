import type { Core } from "../core/core.ts";
import type { Identity } from "./accounts.ts";

export interface Step {
  token: Buffer;
  /** Absent while the client has more to send. */
  identity?: Identity;
}

/** One way to log in, under SPNEGO. */
export interface Mechanism {
  readonly oid: Buffer;
  begin(core: Core, address: string): Exchange;
}

export interface Exchange {
  step(token: Buffer): Promise<Step>;
  /** The MIC that one side gives for `data`, once the exchange has made a key. */
  mic(sender: "client" | "server", data: Buffer): Buffer;
}
