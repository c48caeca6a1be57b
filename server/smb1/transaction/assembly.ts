import { copyToKeep, type PartialMessages } from "../../core/model/partial-messages.ts";
import { malformed } from "../blocks.ts";
import { MAX_MPX_COUNT } from "../dialect.ts";

/** What only a transaction's first message has. */
export interface Opening {
  readonly subcommand: number | undefined;
  /** Only TRANSACTION has one. */
  readonly name: string;
  readonly setup: Buffer;
  readonly maxParameters: number;
  readonly maxData: number;
}

export interface Assembly {
  readonly opening: Opening;
  readonly parameters: Pieces;
  readonly data: Pieces;
}

const MAX_PIECES = 1024;
/** What a piece costs in objects, however short it is. */
const PIECE_OVERHEAD = 512;

/** The transactions of one connection that wait for their secondary requests. */
export class Assemblies {
  readonly #byKey = new Map<string, Assembly>();
  readonly #unfinished: PartialMessages;

  constructor(unfinished: PartialMessages) {
    this.#unfinished = unfinished;
  }

  keep(key: string, assembly: Assembly): void {
    this.take(key);
    // No client has more requests than this under way, so the oldest was abandoned.
    const [oldest] = this.#byKey.keys();
    if (oldest && this.#byKey.size >= MAX_MPX_COUNT) this.take(oldest);
    this.#byKey.set(key, assembly);
    const { opening, parameters, data } = assembly;
    const bytes = 2 * opening.name.length + opening.setup.length + parameters.cost + data.cost;
    this.#unfinished.keep(assembly, bytes, () => this.#byKey.delete(key));
  }

  take(key: string): Assembly | undefined {
    const assembly = this.#byKey.get(key);
    if (assembly) this.#unfinished.forget(assembly);
    this.#byKey.delete(key);
    return assembly;
  }

  clear(): void {
    for (const key of this.#byKey.keys()) this.take(key);
  }
}

/** A transaction's parameters, or its data, whose pieces may come in any order. */
export class Pieces {
  readonly #pieces: { displacement: number; bytes: Buffer }[] = [];
  #total: number;
  #received = 0;

  constructor(total: number) {
    this.#total = total;
  }

  get complete(): boolean {
    return this.#received === this.#total;
  }

  get cost(): number {
    return this.#received + (this.#pieces.length + 1) * PIECE_OVERHEAD;
  }

  /** A later message may lower the total, and never raise it. */
  add(total: number, displacement: number, bytes: Buffer): void {
    this.#received += bytes.length;
    if (total > this.#total || this.#received > total || this.#pieces.length === MAX_PIECES) {
      throw malformed("more of a transaction than was announced");
    }
    this.#total = total;
    if (bytes.length > 0) this.#pieces.push({ displacement, bytes: copyToKeep(bytes) });
  }

  join(): Buffer {
    let end = 0;
    for (const { displacement, bytes } of this.#pieces.sort((a, b) => a.displacement - b.displacement)) {
      if (displacement !== end) throw malformed("pieces of a transaction that overlap or leave a gap");
      end += bytes.length;
    }
    return Buffer.concat(this.#pieces.map(({ bytes }) => bytes));
  }
}
