/** The server's side of connection-oriented DCE/RPC (C706 chapter 12, MS-RPCE 2.2.2). It knows no transport. */
import { randomInt } from "node:crypto";
import { andThen, type Soon } from "../async/soon.ts";
import type { Session } from "../core/model/session.ts";
import type { Membership } from "../core/services/membership.ts";
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import { Fault, RpcFault, type RpcInterface } from "./interface.ts";
import { NdrReader, NdrWriter } from "./ndr.ts";
import { type ConfigParts, configShownTo } from "./shown-config.ts";

const PduType = {
  REQUEST: 0,
  RESPONSE: 2,
  FAULT: 3,
  BIND: 11,
  BIND_ACK: 12,
  BIND_NAK: 13,
  ALTER_CONTEXT: 14,
  ALTER_CONTEXT_RESPONSE: 15,
  CANCEL: 18,
  ORPHANED: 19,
} as const;
const PduFlag = { FIRST: 0x01, LAST: 0x02, DID_NOT_EXECUTE: 0x20, OBJECT_UUID: 0x80 } as const;
const ContextResult = { ACCEPTED: 0, REJECTED: 2, NEGOTIATE_ACK: 3 } as const;
const Rejection = { ABSTRACT_SYNTAX: 1, TRANSFER_SYNTAXES: 2, LOCAL_LIMIT: 3, AUTHENTICATION_TYPE: 8 } as const;

export const PDU_HEADER_SIZE = 16;
export const FRAGMENT_LENGTH_OFFSET = 8;
const RESPONSE_HEADER_SIZE = 24;
const VERSION = 5;
const LITTLE_ENDIAN = 0x10;
const WHOLE = PduFlag.FIRST | PduFlag.LAST;
const SYNTAX_SIZE = 20;
/** 8a885d04-1ceb-11c9-9fe8-08002b104860, version 2. */
const NDR_SYNTAX = Buffer.from("045d888aeb1cc9119fe808002b10486002000000", "hex");
/** The rest of this "syntax" holds the optional features that the client offers (MS-RPCE 3.3.1.5.3). */
const FEATURE_NEGOTIATION = "6cb71c2c-9812-4540-";
const SMALLEST_FRAGMENT = 1432;
const LARGEST_FRAGMENT = 4280;
const MAX_REQUEST_SIZE = 128 * 1024;
const MAX_CONTEXTS = 16;

export class Association {
  readonly #address: string;
  readonly #interfaces: readonly RpcInterface[];
  readonly #session: Session;
  readonly #group = randomInt(1, 2 ** 31);
  readonly #contexts = new Map<number, RpcInterface>();
  readonly #handles = new Set<string>();
  #fragmentSize = LARGEST_FRAGMENT;
  #request: { callId: number; stub: Writer } | undefined;

  constructor(
    pipeName: string,
    interfaces: readonly RpcInterface[],
    session: Session,
    private readonly parts: ConfigParts & { membership: Membership },
  ) {
    this.#address = `\\PIPE\\${pipeName}\0`;
    this.#interfaces = interfaces;
    this.#session = session;
  }

  /** How much it has of a call that is not whole yet. */
  get buffered(): number {
    return this.#request?.stub.length ?? 0;
  }

  /** Gives the fragments that answer one fragment. Throws if the client does not speak the protocol. */
  receive(fragment: Buffer): Soon<Buffer[]> {
    const reader = new Reader(fragment, 0, Status.PIPE_DISCONNECTED);
    const version = reader.u8();
    const type = reader.skip(1).u8();
    const flags = reader.u8();
    if (version !== VERSION || reader.u8() !== LITTLE_ENDIAN) throw broken("unknown RPC version or byte order");
    const authenticated = reader.skip(5).u16() > 0;
    const callId = reader.u32();
    if (type === PduType.BIND && authenticated) {
      // The SMB session has authenticated the client already, and signs or encrypts the pipe.
      const refusal = new Writer().u16(Rejection.AUTHENTICATION_TYPE).u8(1).u8(VERSION).u8(0).align(4);
      return [pdu(PduType.BIND_NAK, WHOLE, callId, refusal)];
    }
    if (authenticated) throw broken("RPC authentication was not negotiated");
    if (type === PduType.BIND) return [pdu(PduType.BIND_ACK, WHOLE, callId, this.#bind(reader, this.#address))];
    if (type === PduType.ALTER_CONTEXT)
      return [pdu(PduType.ALTER_CONTEXT_RESPONSE, WHOLE, callId, this.#bind(reader, ""))];
    if (type === PduType.REQUEST) return this.#receiveRequest(reader, flags, callId);
    if (type === PduType.CANCEL || type === PduType.ORPHANED) return [];
    throw broken("unknown RPC packet type");
  }

  #bind(reader: Reader, address: string): Writer {
    const clientReceives = reader.skip(2).u16();
    if (address) this.#fragmentSize = Math.max(SMALLEST_FRAGMENT, Math.min(clientReceives, LARGEST_FRAGMENT));
    const count = reader.skip(4).u8();
    reader.skip(3);
    const reply = new Writer().u16(this.#fragmentSize).u16(LARGEST_FRAGMENT).u32(this.#group);
    reply.u16(address.length).bytes(Buffer.from(address)).align(4).u32(count);
    for (let i = 0; i < count; i++) {
      const [result, reason] = this.#presentContext(reader);
      reply
        .u16(result)
        .u16(reason)
        .bytes(result === ContextResult.ACCEPTED ? NDR_SYNTAX : Buffer.alloc(SYNTAX_SIZE));
    }
    return reply;
  }

  #presentContext(reader: Reader): [result: number, reason: number] {
    const id = reader.u16();
    const count = reader.u8();
    const uuid = uuidOf(reader.skip(1).bytes(SYNTAX_SIZE));
    const syntaxes = Array.from({ length: count }, () => reader.bytes(SYNTAX_SIZE));
    if (syntaxes.some((it) => uuidOf(it).startsWith(FEATURE_NEGOTIATION))) return [ContextResult.NEGOTIATE_ACK, 0];
    const wanted = this.#interfaces.find((it) => it.uuid === uuid);
    if (!wanted) return [ContextResult.REJECTED, Rejection.ABSTRACT_SYNTAX];
    if (!syntaxes.some((it) => it.equals(NDR_SYNTAX))) return [ContextResult.REJECTED, Rejection.TRANSFER_SYNTAXES];
    if (this.#contexts.size >= MAX_CONTEXTS) return [ContextResult.REJECTED, Rejection.LOCAL_LIMIT];
    this.#contexts.set(id, wanted);
    return [ContextResult.ACCEPTED, 0];
  }

  #receiveRequest(reader: Reader, flags: number, callId: number): Soon<Buffer[]> {
    const contextId = reader.skip(4).u16();
    const operation = reader.u16();
    if (flags & PduFlag.OBJECT_UUID) reader.skip(16);
    if (flags & PduFlag.FIRST) this.#request = { callId, stub: new Writer() };
    if (this.#request?.callId !== callId) throw broken("an RPC fragment belongs to no call");
    const stub = this.#request.stub.bytes(reader.rest());
    if (stub.length > MAX_REQUEST_SIZE) throw broken("the RPC request is too large");
    if (!(flags & PduFlag.LAST)) return [];
    this.#request = undefined;
    try {
      return andThen(this.#call(contextId, operation, stub.finish()), (output) =>
        this.#respond(callId, contextId, output),
      );
    } catch (error) {
      if (!(error instanceof RpcFault || error instanceof SmbError)) throw error;
      const fault = error instanceof RpcFault ? error.fault : Fault.BAD_STUB_DATA;
      const body = new Writer().u32(0).u16(contextId).u16(0).u32(fault).u32(0);
      return [pdu(PduType.FAULT, WHOLE | PduFlag.DID_NOT_EXECUTE, callId, body)];
    }
  }

  #call(contextId: number, number: number, stub: Buffer): Soon<Buffer> {
    const bound = this.#contexts.get(contextId);
    const operation = bound?.operations[number];
    if (!operation) throw new RpcFault(bound ? Fault.OPERATION_OUT_OF_RANGE : Fault.UNKNOWN_INTERFACE);
    const output = new NdrWriter();
    const { user } = this.#session;
    const [config, { domain }] = [configShownTo(user, this.parts), this.parts.membership];
    const result = operation({ input: new NdrReader(stub), output, user, config, domain, handles: this.#handles });
    return andThen(result, (value) => output.u32(value).finish());
  }

  #respond(callId: number, contextId: number, stub: Buffer): Buffer[] {
    const room = (this.#fragmentSize - RESPONSE_HEADER_SIZE) & ~7;
    const fragments: Buffer[] = [];
    for (let at = 0; at < stub.length; at += room) {
      const flags = (at === 0 ? PduFlag.FIRST : 0) | (at + room >= stub.length ? PduFlag.LAST : 0);
      const body = new Writer()
        .u32(stub.length - at)
        .u16(contextId)
        .u16(0)
        .bytes(stub.subarray(at, at + room));
      fragments.push(pdu(PduType.RESPONSE, flags, callId, body));
    }
    return fragments;
  }
}

function pdu(type: number, flags: number, callId: number, body: Writer): Buffer {
  const header = new Writer().u8(VERSION).u8(0).u8(type).u8(flags).u32(LITTLE_ENDIAN);
  return header
    .u16(PDU_HEADER_SIZE + body.length)
    .u16(0)
    .u32(callId)
    .bytes(body.finish())
    .finish();
}

function uuidOf(bytes: Buffer): string {
  const reversed = (start: number, end: number): string =>
    Buffer.from(bytes.subarray(start, end).toReversed()).toString("hex");
  return [
    reversed(0, 4),
    reversed(4, 6),
    reversed(6, 8),
    bytes.toString("hex", 8, 10),
    bytes.toString("hex", 10, 16),
  ].join("-");
}

function broken(reason: string): SmbError {
  return new SmbError(Status.PIPE_DISCONNECTED, reason);
}
