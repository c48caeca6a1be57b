import { destination, type Logger } from "pino";
import { createLogger } from "../../server/telemetry/log.ts";
import { hasLostTerminal } from "../terminal.ts";

interface HeldLog {
  log: Logger;
  release: () => void;
  /** Prints for a person: on the terminal if there is one, so that a log that goes to a file or a pipe stays JSON. */
  tell: (text: string) => void;
}

/** A log that keeps its lines back until `release`, so that a start that fails says one thing: why. */
export function createHeldLog(): HeldLog {
  const output = destination(1);
  let held: string[] | undefined = [];
  const write = (line: string): unknown => (held ? held.push(line) : hasLostTerminal() || output.write(line));
  return {
    log: createLogger("info", { stream: { write }, readable: process.stdout.isTTY }),
    release: () => {
      for (const line of held ?? []) output.write(line);
      held = undefined;
    },
    tell: (text) => (process.stderr.isTTY && !process.stdout.isTTY ? console.error(text) : write(`${text}\n`)),
  };
}
