const KIB = 1024;
const MIB = KIB * KIB;

export interface BudgetLimits {
  /** For all connections together. */
  total: number;
  perConnection: number;
  /** What a connection may hold even when the total is spent, so that small requests never wait for large ones. */
  floor: number;
}

export const DEFAULT_BUDGET: BudgetLimits = { total: 40 * MIB, perConnection: 6 * MIB, floor: 16 * KIB };

/** The rest is kept for connections that hold little, so that a few slow clients cannot take it all. */
const PART_FOR_PIPELINES = 1 / 4;
const LITTLE = 256 * KIB;
/** A few claims above this would spend the total, so they get only a part of it. */
const LARGE = 2 * MIB;
const PART_FOR_LARGE = 3 / 4;

/** Bounds the bytes that the server buffers in one direction. */
export class Budget {
  readonly limits: BudgetLimits;
  used = 0;
  usedByLarge = 0;
  /** The accounts that wait, longest first. */
  readonly waiting = new Set<Account>();

  constructor(limits: BudgetLimits) {
    this.limits = limits;
  }

  /** Whether a connection waits for memory that others hold. */
  get exhausted(): boolean {
    return [...this.waiting].some((account) => account.starved);
  }
}

/** One connection's part of a budget. Its claims are granted in order. */
export class Account {
  held = 0;
  readonly #budget: Budget;
  readonly #claims: { size: number; grant: () => void }[] = [];

  constructor(budget: Budget) {
    this.#budget = budget;
  }

  get starved(): boolean {
    return this.#claims.length > 0 && this.held <= LITTLE;
  }

  /** Gives a promise only if the claim has to wait. */
  claim(size: number): Promise<void> | undefined {
    if (this.#claims.length === 0 && this.#fits(size)) {
      this.#add(size);
      return undefined;
    }
    this.#budget.waiting.add(this);
    return new Promise((grant) => this.#claims.push({ size, grant }));
  }

  /** Gives back one claim. */
  release(size: number): void {
    this.#add(-size);
    const { waiting } = this.#budget;
    if (waiting.size === 0) return;
    for (const account of Array.from(waiting)) account.#grant();
  }

  #grant(): void {
    const { waiting } = this.#budget;
    for (let [next] = this.#claims; next && this.#fits(next.size); [next] = this.#claims) {
      this.#claims.shift();
      this.#add(next.size);
      next.grant();
      waiting.delete(this);
      if (this.#claims.length > 0) waiting.add(this);
    }
  }

  #fits(size: number): boolean {
    const { used, usedByLarge, limits } = this.#budget;
    if (size === 0 || this.held + size <= limits.floor) return true;
    if (size > LARGE && usedByLarge >= limits.total * PART_FOR_LARGE) return false;
    if (this.held <= LITTLE) return used < limits.total;
    const total = size <= limits.floor ? limits.total : limits.total * PART_FOR_PIPELINES;
    // Two messages of any size, so that one can cross the network while the other is at the disk.
    return this.held + size <= Math.max(limits.perConnection, 2 * size + LITTLE) && used < total;
  }

  #add(size: number): void {
    this.held += size;
    this.#budget.used += size;
    if (Math.abs(size) > LARGE) this.#budget.usedByLarge += size;
  }
}
