import { isDeepStrictEqual } from "node:util";
import { causeOf, DomainFault } from "../../domain/fault.ts";
import type { Account, Step } from "../../domain/membership.ts";
import type { Fault } from "../status/fault.ts";

const HOUR_MS = 3600_000;
const RETRY_MS = { first: 2000, last: 120_000 };

/** Takes one server's steps in the background, so that a silent controller holds up no reconcile. */
export class JoinSteps {
  readonly #onNews: () => void;
  #running = false;
  #subject = "";
  #result: { from: Account; to: Account } | undefined;
  #failures = new Map<Step, { fault: Fault; count: number }>();
  #notBefore = new Map<Step, number>();

  constructor(onNews: () => void) {
    this.#onNews = onNews;
  }

  /** What the last step made of this account, if it started from it. */
  after(stored: Account): Account {
    if (this.#result && isDeepStrictEqual(this.#result.from, stored)) return this.#result.to;
    this.#result = undefined;
    return stored;
  }

  faultOf(step: Step): Fault | undefined {
    return this.#failures.get(step)?.fault;
  }

  /** Starts the first of `steps` whose time has come, and gives how long the next has to wait. A new `subject` ends all waits. */
  take(steps: Step[], subject: string, account: Account, work: (step: Step) => Promise<Account>): number {
    if (this.#running || !isDeepStrictEqual(this.after(account), account)) return HOUR_MS;
    if (subject !== this.#subject) this.#notBefore.clear();
    this.#subject = subject;
    const waits = steps.map((step) => Math.max(0, (this.#notBefore.get(step) ?? 0) - performance.now()));
    const step = steps[waits.indexOf(0)];
    if (!step) return Math.min(HOUR_MS, ...waits);
    void this.#run(step, account, work);
    return HOUR_MS;
  }

  async #run(step: Step, from: Account, work: (step: Step) => Promise<Account>): Promise<void> {
    this.#running = true;
    try {
      // As it will read back from its Secret.
      this.#result = { from, to: JSON.parse(JSON.stringify(await work(step))) as Account };
      this.#failures.delete(step);
      if (step === "check") this.#notBefore.set(step, performance.now() + HOUR_MS);
    } catch (error) {
      const reason = error instanceof DomainFault ? error.reason : "JoinRefused";
      const count = this.#failures.get(step)?.count ?? 0;
      this.#failures.set(step, { fault: { reason, message: causeOf(error) }, count: count + 1 });
      // A wrong password that is tried again and again locks its owner out.
      const waitMs = reason === "CredentialRefused" ? HOUR_MS : Math.min(RETRY_MS.first * 2 ** count, RETRY_MS.last);
      this.#notBefore.set(step, performance.now() + waitMs);
    }
    this.#running = false;
    this.#onNews();
  }
}
