import { type DestinationStream, type Logger, destination, pino, stdTimeFunctions } from "pino";
import type { LogLevel } from "../../crds/config.ts";
import { escapeControls } from "./escape.ts";

export interface LogOutput {
  stream: DestinationStream;
  /** Lines for a person, not JSON. */
  readable: boolean;
}

/** One event is one line, whatever a client has named its files. */
export function createLogger(
  level: LogLevel | "silent",
  { stream, readable }: LogOutput = { stream: destination(1), readable: process.stdout.isTTY },
): Logger {
  return pino(
    {
      level,
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      hooks: { streamWrite: (json) => `${escapeControls(readable ? readableLine(json) : json.trimEnd())}\n` },
    },
    stream,
  );
}

function readableLine(json: string): string {
  const { level, time, msg = "", ...fields } = JSON.parse(json) as { level: string; time: string; msg?: string };
  const pairs = Object.entries(fields).map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  return [new Date(time).toTimeString().slice(0, 8), level.toUpperCase().padEnd(5), msg, ...pairs].join(" ");
}
