import { callNow } from "./job.ts";

/** Milliseconds on a clock that nobody sets, and that runs on while the machine sleeps. */
export function bootTime(): number {
  return callNow((job) => job.add("bootTime"));
}

/**
 * Has the kernel kill this process at a time. No code of ours has to run for that, so it holds for a process that is
 * stopped, swapped out or starved, and no thread of one that was frozen runs another instruction.
 */
export class Watchdog {
  readonly #timer: number;

  constructor() {
    if (process.pid === 1) throw new Error("Linux does not let a timer kill process 1: set shareProcessNamespace");
    this.#timer = callNow((job) => job.add("makeKillTimer"));
    if (this.#timer < 0) throw new Error(`the system call timer_create failed with errno ${-this.#timer}`);
  }

  /** `time` is a `bootTime`, or infinite for never. */
  killAt(time: number): void {
    const failure = callNow((job) => job.add("setTimer", this.#timer, Number.isFinite(time) ? time : 0));
    if (failure < 0) process.kill(process.pid, "SIGKILL");
  }
}
