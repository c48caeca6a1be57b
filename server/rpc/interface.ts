import type { ServerConfig } from "../../crds/config.ts";
import type { Soon } from "../async/soon.ts";
import type { User } from "../core/model/user.ts";
import type { Domain } from "../domain/domain.ts";
import type { NdrReader, NdrWriter } from "./ndr.ts";

export interface Call {
  readonly input: NdrReader;
  readonly output: NdrWriter;
  readonly user: User;
  readonly config: ServerConfig;
  readonly domain: Domain | undefined;
  /** The context handles that are open on this pipe, in hex. */
  readonly handles: Set<string>;
}

/** Writes the out parameters, and gives the return value. Only a question to a domain controller waits. */
export type Operation = (call: Call) => Soon<number>;

export interface RpcInterface {
  readonly uuid: string;
  readonly operations: Readonly<Record<number, Operation>>;
}

/** C706 appendix E, and MS-RPCE 3.1.1.5.5. */
export const Fault = {
  BAD_STUB_DATA: 0x000006f7,
  CONTEXT_MISMATCH: 0x1c00001a,
  OPERATION_OUT_OF_RANGE: 0x1c010002,
  UNKNOWN_INTERFACE: 0x1c010003,
} as const;

export class RpcFault extends Error {
  readonly fault: number;

  constructor(fault: number) {
    super(`RPC fault 0x${fault.toString(16)}`);
    this.fault = fault;
  }
}

/** MS-ERREF 2.2, and MS-RAP's own. */
export const Win32Error = {
  SUCCESS: 0,
  NOT_SUPPORTED: 50,
  INVALID_PARAMETER: 87,
  INVALID_LEVEL: 124,
  MORE_DATA: 234,
  BUFFER_TOO_SMALL: 2123,
  NET_NAME_NOT_FOUND: 2310,
} as const;
