import { destination, type Logger } from "pino";
import { createLogger } from "../../server/telemetry/log.ts";

/** A log that keeps its lines back until `release`, so that a start that fails says one thing: why. */
export function createHeldLog(): { log: Logger; release: () => void } {
  const output = destination(1);
  let held: string[] | undefined = [];
  const write = (line: string): unknown => (held ? held.push(line) : output.write(line));
  return {
    log: createLogger("info", { stream: { write }, readable: process.stdout.isTTY }),
    release: () => {
      for (const line of held ?? []) output.write(line);
      held = undefined;
    },
  };
}
