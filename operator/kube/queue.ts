import { backoff } from "./wait.ts";

const FIRST_RETRY_MS = 200;
const LONGEST_RETRY_MS = 30_000;

export interface QueueOptions {
  workers: number;
  /** Keys are `LANE/NAME`. No lane takes more workers than this, so that one whose runs hang holds up no other. */
  workersPerLane?: number;
  /** May return the milliseconds after which it wants to run again. */
  run: (key: string) => Promise<number | undefined>;
  onError: (key: string, error: unknown) => void;
}

interface Lane {
  new: Set<string>;
  waiting: Set<string>;
  running: number;
}

/**
 * Merges duplicate keys, never runs one key twice at once, and backs off from a key that fails. A key that is new goes
 * first: in a burst of new shares, each gets its objects before any has its status brought up to date.
 */
export class WorkQueue {
  readonly #options: QueueOptions;
  /** Those with work, in the order of their turns. */
  readonly #lanes = new Map<string, Lane>();
  readonly #running = new Map<string, Promise<void>>();
  readonly #timers = new Map<string, NodeJS.Timeout>();
  readonly #failures = new Map<string, number>();
  #state: "new" | "started" | "stopped" = "new";

  constructor(options: QueueOptions) {
    this.#options = options;
  }

  get depth(): number {
    return [...this.#lanes.values()].reduce((sum, lane) => sum + lane.new.size + lane.waiting.size, 0);
  }

  add(key: string): void {
    if (this.#state === "stopped") return;
    const name = key.slice(0, key.indexOf("/") + 1);
    const lane = this.#lanes.get(name) ?? { new: new Set(), waiting: new Set(), running: 0 };
    this.#lanes.set(name, lane);
    const known = this.#timers.has(key) || this.#running.has(key) || lane.waiting.has(key);
    (known ? lane.waiting : lane.new).add(key);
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
    for (const [name, lane] of this.#lanes) {
      if (this.#state !== "started" || this.#running.size >= this.#options.workers) return;
      if (lane.running + lane.new.size + lane.waiting.size === 0) this.#lanes.delete(name);
      else if (this.#startFrom(lane, lane.new) || this.#startFrom(lane, lane.waiting)) {
        // To the end of the line, where this loop comes to it again.
        this.#lanes.delete(name);
        this.#lanes.set(name, lane);
      }
    }
  }

  /** Starts one key, if any can start. */
  #startFrom(lane: Lane, keys: Set<string>): boolean {
    if (lane.running >= (this.#options.workersPerLane ?? Infinity)) return false;
    for (const key of keys) {
      if (this.#running.has(key)) continue;
      keys.delete(key);
      lane.running++;
      const finish = (): void => {
        this.#running.delete(key);
        lane.running--;
        // Runs that need no I/O would otherwise follow each other without letting the lease be renewed.
        setImmediate(() => this.#dispatch());
      };
      this.#running.set(key, this.#run(key).finally(finish));
      return true;
    }
    return false;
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
