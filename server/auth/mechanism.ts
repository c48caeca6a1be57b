import type { Soon } from "../async/soon.ts";
import type { Identity } from "./accounts.ts";
import type { LoginParts } from "./failures.ts";

export interface Step {
  token: Buffer;
  /** Absent while the client has more to send. */
  identity?: Identity;
}

/** One way to log in, under SPNEGO. */
export interface Mechanism {
  readonly oid: Buffer;
  /** With `mayBeAnonymous`, a login without a name is taken even where no share allows guests. */
  begin(parts: LoginParts, address: string, mayBeAnonymous: boolean): Exchange;
}

export interface Exchange {
  step(token: Buffer): Promise<Step>;
  /** Once the exchange has made a key: the server's MIC of `data`, if the client's is right. */
  answerMic(data: Buffer, claimed: Buffer): Soon<Buffer | undefined>;
  /** For a mechanism whose last token is the server's, so that the server has to send its MIC first. */
  offerMic?(data: Buffer): Promise<Buffer | undefined>;
}
