/** The answer of a try that has to be made again, with a new lookup, once `after` has settled. */
export class Retry {
  readonly after: Promise<unknown>;
  /** True if it waits for another client, which can take long. */
  readonly slow: boolean;

  constructor(after: Promise<unknown>, slow = false) {
    this.after = after;
    this.slow = slow;
  }
}
