import { backoff } from "./wait.ts";

const FIRST_RETRY_MS = 200;
const LONGEST_RETRY_MS = 30_000;

export interface QueueOptions {
  workers: number;
  /** May return the milliseconds after which it wants to run again. */
  run: (key: string) => Promise<number | undefined>;
  onError: (key: string, error: unknown) => void;
}

/**
 * Merges duplicate keys, never runs one key twice at once, and backs off from a key that fails. A key that is new goes
 * first: in a burst of new shares, each gets its objects before any has its status brought up to date.
 */
export class WorkQueue {
  readonly #options: QueueOptions;
  readonly #new = new Set<string>();
  readonly #waiting = new Set<string>();
  readonly #running = new Map<string, Promise<void>>();
  readonly #timers = new Map<string, NodeJS.Timeout>();
  readonly #failures = new Map<string, number>();
  #state: "new" | "started" | "stopped" = "new";

  constructor(options: QueueOptions) {
    this.#options = options;
  }

  get depth(): number {
    return this.#new.size + this.#waiting.size;
  }

  add(key: string): void {
    if (this.#state === "stopped") return;
    const known = this.#timers.has(key) || this.#running.has(key) || this.#waiting.has(key);
    (known ? this.#waiting : this.#new).add(key);
    // Deferred, so that the events of one chunk of a watch merge into one run.
    queueMicrotask(() => this.#dispatch());
  }

  start(): void {
    this.#state = "started";
    this.#dispatch();
  }

  async stop(): Promise<void> {
    this.#state = "stopped";
    await Promise.all(this.#running.values());
    for (const timer of this.#timers.values()) clearTimeout(timer);
  }

  #dispatch(): void {
    this.#startFrom(this.#new);
    this.#startFrom(this.#waiting);
  }

  #startFrom(keys: Set<string>): void {
    for (const key of keys) {
      if (this.#state !== "started" || this.#running.size >= this.#options.workers) return;
      if (this.#running.has(key)) continue;
      keys.delete(key);
      const finish = (): void => {
        this.#running.delete(key);
        // Runs that need no I/O would otherwise follow each other without letting the lease be renewed.
        setImmediate(() => this.#dispatch());
      };
      this.#running.set(key, this.#run(key).finally(finish));
    }
  }

  async #run(key: string): Promise<void> {
    clearTimeout(this.#timers.get(key));
    this.#timers.delete(key);
    let againMs: number | undefined;
    try {
      againMs = await this.#options.run(key);
      this.#failures.delete(key);
    } catch (error) {
      this.#options.onError(key, error);
      const failures = (this.#failures.get(key) ?? 0) + 1;
      this.#failures.set(key, failures);
      againMs = backoff(failures, FIRST_RETRY_MS, LONGEST_RETRY_MS);
    }
    if (againMs === undefined) return;
    const timer = setTimeout(() => this.add(key), againMs);
    this.#timers.set(key, timer);
  }
}
