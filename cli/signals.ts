import { constants } from "node:os";

const KILLED_BY_SIGNAL = 128;

/** Aborts on the first SIGTERM or SIGINT. A later one ends the process at once, for when a clean stop hangs. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  let impatientFrom = Number.POSITIVE_INFINITY;
  for (const name of ["SIGTERM", "SIGINT"] as const) {
    process.on(name, () => {
      if (performance.now() > impatientFrom) process.exit(KILLED_BY_SIGNAL + constants.signals[name]);
      // One Ctrl-C under `npm start` arrives twice: from the terminal, and passed on by npm.
      impatientFrom = Math.min(impatientFrom, performance.now() + 500);
      controller.abort();
    });
  }
  return controller.signal;
}
