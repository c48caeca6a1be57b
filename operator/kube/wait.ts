import { setTimeout as sleep } from "node:timers/promises";

/** Sleeps, and returns early without an error if the signal aborts. */
export async function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  await sleep(milliseconds, undefined, { signal }).catch(() => {});
}

/** Doubles with each failure. The jitter keeps what failed together from retrying together. */
export function backoff(failures: number, firstMs: number, longestMs: number): number {
  return Math.min(firstMs * 2 ** (failures - 1), longestMs) * (0.75 + Math.random() / 4);
}
