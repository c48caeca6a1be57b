/** A transaction is a request, and a reply, that may each take several messages (MS-CIFS 3.2.4.1.5). */
import type { Soon } from "../../async/soon.ts";
import type { Reader } from "../../wire/reader.ts";
import type { Needs, Request } from "../request.ts";
import type { Opening } from "./assembly.ts";

/** A whole one, put together. */
export interface Transaction extends Omit<Opening, "setup"> {
  /** The message that completed it. */
  readonly request: Request;
  /** Past the subcommand's code. */
  readonly setup: Reader;
  readonly parameters: Reader;
  readonly data: Buffer;
}

export interface TransactionReply {
  status?: number;
  setup?: Buffer;
  parameters?: Buffer;
  data?: Buffer;
}

export interface Subcommand {
  readonly needs: Needs;
  /** Where the reply's parameters have their EaErrorOffset. */
  readonly eaError?: { parameterSize: number; at: number };
  run(transaction: Transaction): Soon<TransactionReply>;
}

/** For the replies whose only parameter is EaErrorOffset. */
export const ONLY_EA_ERROR = { parameterSize: 2, at: 0 };
export const NO_EA_ERROR = Buffer.alloc(2);

/** TRANSACTION, TRANSACTION2 or NT_TRANSACT. */
export interface Family {
  readonly code: number;
  /** Begins the names of its subcommands. */
  readonly prefix: string;
  readonly subcommands: ReadonlyMap<number | undefined, readonly [name: string, subcommand: Subcommand]>;
}
