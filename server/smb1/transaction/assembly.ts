import { malformed } from "../blocks.ts";

/** What only a transaction's first message has. */
export interface Opening {
  readonly subcommand: number | undefined;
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

  /** A later message may lower the total, and never raise it. */
  add(total: number, displacement: number, bytes: Buffer): void {
    this.#received += bytes.length;
    if (total > this.#total || this.#received > total || this.#pieces.length === MAX_PIECES) {
      throw malformed("more of a transaction than was announced");
    }
    this.#total = total;
    if (bytes.length > 0) this.#pieces.push({ displacement, bytes: Buffer.from(bytes) });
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
