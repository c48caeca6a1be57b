/** What the transport and a dialect know of each other. */
import type { Soon } from "../async/soon.ts";

/** One client's connection. */
export interface Wire {
  readonly address: string;
  readonly localAddress: string;
  readonly closed: boolean;
  /** Sends the parts as one message. They must not change afterwards. */
  send(...parts: Buffer[]): void;
  /** Ends the time to log in, and allows messages of up to `maxMessageSize` bytes. */
  loggedIn(maxMessageSize: number): void;
  /** Hangs up after what has been sent. */
  close(reason: string): void;
}

/** One message from a client. Its memory is reused once `receive` has settled and the replies have left. */
export interface Message {
  readonly bytes: Buffer;
  /** Waits, if it has to, until the server can afford a reply of this size. Call it once, before a large reply. */
  reserve(size: number): Promise<void> | undefined;
  /** Pooled memory for a reply, not zeroed. */
  buffer(size: number): Buffer;
  /** Says that the request waits for an event that may never come, so a stopping server does not wait for it. */
  park(): void;
}

export interface Protocol {
  /** Called in the order of arrival, without waiting for the message before. */
  receive(message: Message): Soon<void>;
  /** The connection is gone. */
  closed(): void;
}

export interface Protocols {
  smb1(wire: Wire): Protocol;
  /** Its first message may be an SMB1 NEGOTIATE that offers SMB2. */
  smb2(wire: Wire): Protocol;
}
