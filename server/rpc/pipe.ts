import { Latch } from "../async/latch.ts";
import { andThen, type Soon } from "../async/soon.ts";
import type { Limits } from "../core/model/limits.ts";
import { copyToKeep, type PartialMessages } from "../core/model/partial-messages.ts";
import type { Session } from "../core/model/session.ts";
import type { Membership } from "../core/services/membership.ts";
import { cutTo, type Output } from "../fscc/output.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Association, FRAGMENT_LENGTH_OFFSET, PDU_HEADER_SIZE } from "./association.ts";
import { dssetup } from "./dssetup.ts";
import type { RpcInterface } from "./interface.ts";
import { lsarpc } from "./lsarpc.ts";
import type { ConfigParts } from "./shown-config.ts";
import { srvsvc } from "./srvsvc.ts";
import { wkssvc } from "./wkssvc.ts";

const endpoints = new Map<string, RpcInterface[]>([
  ["srvsvc", [srvsvc]],
  ["wkssvc", [wkssvc]],
  ["lsarpc", [lsarpc, dssetup]],
]);

/** A client that sends calls and leaves this many fragments unread is cut off. */
const MAX_UNREAD_FRAGMENTS = 64;
/** However short, it can keep a slab of Node's pool alive. */
const UNREAD_FRAGMENT_COST = Buffer.poolSize;

export function openPipe(
  path: string,
  session: Session,
  parts: ConfigParts & { limits: Limits; membership: Membership },
): Pipe {
  if (parts.settings.isStranger(session.user)) throw new SmbError(Status.ACCESS_DENIED, "no share allows guests");
  const name = path.toLowerCase().replace(/^\\?(pipe\\)?/, "");
  const interfaces = endpoints.get(name);
  if (!interfaces) throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
  return new Pipe(name, new Association(name, interfaces, session, parts), parts.limits.partialMessages);
}

/** A named pipe in message mode, with an RPC server at its far end. Each fragment of a reply is one message. */
export class Pipe {
  readonly name: string;
  /** Gone once the client has broken the protocol. */
  #association: Association | undefined;
  #received: Buffer = Buffer.alloc(0);
  #answering = false;
  readonly #messages: Buffer[] = [];
  #news: Latch | undefined;
  readonly #partialMessages: PartialMessages;

  constructor(name: string, association: Association, partialMessages: PartialMessages) {
    this.#partialMessages = partialMessages;
    this.name = name;
    this.#association = association;
  }

  /** What is left of the next message. */
  get available(): number {
    return this.#messages[0]?.length ?? 0;
  }

  /** If a read would find nothing, settles when that may have changed. */
  get empty(): Promise<void> | undefined {
    return this.#association && this.#messages.length === 0 ? (this.#news ??= new Latch()).opened : undefined;
  }

  /** Ends once every whole call in it has been answered. */
  write(bytes: Buffer): Soon<void> {
    if (this.#answering) throw new SmbError(Status.PIPE_BUSY);
    return this.#receive(Buffer.concat([this.#received, bytes]));
  }

  #receive(bytes: Buffer): Soon<void> {
    const association = this.#connected();
    let received = bytes;
    try {
      while (received.length >= PDU_HEADER_SIZE) {
        const length = received.readUInt16LE(FRAGMENT_LENGTH_OFFSET);
        if (received.length < length) break;
        if (this.#messages.length > MAX_UNREAD_FRAGMENTS)
          throw new SmbError(Status.PIPE_DISCONNECTED, "replies are not being read");
        const answer = association.receive(received.subarray(0, length));
        received = received.subarray(length);
        if (answer instanceof Promise) return this.#await(answer, received);
        this.#messages.push(...answer);
      }
      this.#received = copyToKeep(received);
    } catch (error) {
      this.close();
      throw error;
    }
    this.#account(association);
    this.#wake();
  }

  async #await(answer: Promise<Buffer[]>, rest: Buffer): Promise<void> {
    this.#answering = true;
    this.#messages.push(...(await answer.finally(() => (this.#answering = false))));
    await this.#receive(rest);
  }

  read(maxOutput: number): Output {
    const association = this.#connected();
    const message = this.#messages.shift();
    if (!message) throw new SmbError(Status.PIPE_EMPTY);
    if (message.length > maxOutput) this.#messages.unshift(message.subarray(maxOutput));
    this.#account(association);
    return cutTo(maxOutput, message);
  }

  transceive(bytes: Buffer, maxOutput: number): Soon<Output> {
    if (this.#messages.length > 0) throw new SmbError(Status.PIPE_BUSY);
    return andThen(this.write(bytes), () => this.read(maxOutput));
  }

  #account(association: Association): void {
    const bytes = this.#received.length + 2 * association.buffered + this.#messages.length * UNREAD_FRAGMENT_COST;
    this.#partialMessages.keep(this, bytes, () => this.close());
  }

  close(): void {
    this.#association = undefined;
    this.#received = Buffer.alloc(0);
    this.#messages.length = 0;
    this.#partialMessages.forget(this);
    this.#wake();
  }

  #wake(): void {
    this.#news?.open();
    this.#news = undefined;
  }

  #connected(): Association {
    if (!this.#association) throw new SmbError(Status.PIPE_DISCONNECTED);
    return this.#association;
  }
}
