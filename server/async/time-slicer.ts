import { performance } from "node:perf_hooks";
import { setImmediate as nextTurn } from "node:timers/promises";

const SLICE_MS = 1;
const STEPS_BETWEEN_LOOKS = 32;

/** Cuts a long loop into slices, so that other clients' requests run between them. */
export class TimeSlicer {
  #steps = 0;
  #began: number | undefined;

  /** Called at each step. When it gives true, the loop awaits `rest`. */
  get due(): boolean {
    if (++this.#steps % STEPS_BETWEEN_LOOKS !== 0) return false;
    this.#began ??= performance.now();
    return performance.now() - this.#began >= SLICE_MS;
  }

  rest(): Promise<void> {
    this.#began = undefined;
    return nextTurn();
  }
}
