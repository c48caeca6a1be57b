import { SmbError, Status } from "../wire/status.ts";
import type { Core } from "./core.ts";

const MAX_WAITING = { perConnection: 1024, total: 8192 };

/** How a request that may wait for another client is cancelled, and tells its own client to be patient. */
export interface Waiting {
  readonly signal: AbortSignal;
  pending(): void;
}

/** Counts the requests of one connection that wait. */
export class WaitingRoom {
  readonly #core: Core;
  #count = 0;

  constructor(core: Core) {
    this.#core = core;
  }

  /** Cancels the request if too many wait already. */
  admit(request: { cancel(reason: SmbError): void }): boolean {
    if (this.#count >= MAX_WAITING.perConnection || this.#core.waitingCount >= MAX_WAITING.total) {
      request.cancel(this.#core.refuse("waitingRequests", Status.INSUFFICIENT_RESOURCES));
      return false;
    }
    this.#count++;
    this.#core.waitingCount++;
    return true;
  }

  leave(): void {
    this.#count--;
    this.#core.waitingCount--;
  }
}

/** Waits for `event`, unless the request is cancelled first. */
export function waitFor<T>(event: Promise<T>, waiting: Waiting | undefined): Promise<T> {
  if (!waiting) return event;
  const { signal } = waiting;
  waiting.pending();
  return new Promise((resolve, reject) => {
    const cancel = (): void =>
      reject(signal.reason instanceof SmbError ? signal.reason : new SmbError(Status.CANCELLED));
    if (signal.aborted) cancel();
    signal.addEventListener("abort", cancel, { once: true });
    event.then(resolve, reject).finally(() => signal.removeEventListener("abort", cancel));
  });
}
