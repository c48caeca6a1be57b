import { destination } from "pino";
import { bootTime, Watchdog } from "../native/watchdog.ts";
import { createLogger } from "../telemetry/log.ts";

/** A process whose threads hang in a stalled volume keeps its sockets open even when it is killed. */
const FAREWELL_MS = 1000;

/** Ends the process when it can no longer prove that it owns its folders. It saves nothing, since that would be a write. */
export class Fence {
  readonly #watchdog = new Watchdog();
  #deadline = Infinity;
  #farewell: NodeJS.Timeout | undefined;

  constructor(private readonly dropClients: () => void) {}

  /** `deadline` is a `bootTime`, or infinite while the process owns nothing. */
  moveTo(deadline: number): void {
    if (deadline === this.#deadline) return;
    this.#deadline = deadline;
    this.#watchdog.killAt(deadline);
    clearTimeout(this.#farewell);
    if (deadline === Infinity) return;
    const end = (): void => this.end("its claim could not be renewed in time: the volume or this node has stalled");
    this.#farewell = setTimeout(end, deadline - FAREWELL_MS - bootTime()).unref();
  }

  end(cause: string): void {
    try {
      this.dropClients();
      // The server's own log writes in the background, which would be too late.
      const log = createLogger("error", { stream: destination({ dest: 1, sync: true }), readable: false });
      log.error(`the server ends, so that another can serve the volume, since ${cause}`);
    } finally {
      process.kill(process.pid, "SIGKILL");
    }
  }
}
