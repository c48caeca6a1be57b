import { performance } from "node:perf_hooks";

const SHORTEST_REST_MS = 1000;
const REST_FACTOR = 20;

/** Background work that runs when it is asked to. It never overlaps itself, and rests far longer than it has run. */
export class Chore {
  #dueAt = Number.POSITIVE_INFINITY;
  #restsUntil = 0;
  #running = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly work: () => Promise<void>,
    private readonly failed: (error: unknown) => void,
  ) {}

  /** Has it begin within `ms`, or as soon after that as it has rested. */
  within(ms: number): void {
    const dueAt = performance.now() + ms;
    if (dueAt >= this.#dueAt) return;
    this.#dueAt = dueAt;
    if (!this.#running) this.#schedule();
  }

  #schedule(): void {
    clearTimeout(this.#timer);
    if (this.#dueAt === Number.POSITIVE_INFINITY) return;
    const wait = Math.max(this.#dueAt, this.#restsUntil) - performance.now();
    this.#timer = setTimeout(() => void this.#run(), Math.min(Math.max(wait, 0), 2 ** 31 - 1)).unref();
  }

  async #run(): Promise<void> {
    const began = performance.now();
    [this.#running, this.#dueAt] = [true, Number.POSITIVE_INFINITY];
    await this.work().catch(this.failed);
    const now = performance.now();
    // The first run shares the event loop with the server's start, so its time says nothing of its cost.
    const took = this.#restsUntil === 0 ? 0 : now - began;
    [this.#running, this.#restsUntil] = [false, now + Math.max(SHORTEST_REST_MS, took * REST_FACTOR)];
    this.#schedule();
  }
}
