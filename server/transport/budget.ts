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

/** Bounds the bytes that the server buffers in one direction. */
export class Budget {
  readonly limits: BudgetLimits;
  used = 0;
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
    const { used, limits } = this.#budget;
    if (size === 0 || this.held + size <= limits.floor) return true;
    if (this.held <= LITTLE) return used < limits.total;
    const total = size <= limits.floor ? limits.total : limits.total * PART_FOR_PIPELINES;
    return this.held + size <= limits.perConnection && used < total;
  }

  #add(size: number): void {
    this.held += size;
    this.#budget.used += size;
  }
}
