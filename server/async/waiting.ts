import { SmbError, Status } from "../wire/status.ts";

/** How a request that may wait for another client is cancelled, and tells its own client to be patient. */
export interface Waiting {
  readonly signal: AbortSignal;
  pending(): void;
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
