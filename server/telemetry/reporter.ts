import type { Logger } from "pino";
import { SmbError } from "../wire/status.ts";
import type { Metrics } from "./metrics.ts";

/** Where a failure goes that no client can be told of. One that is no SmbError is a bug, and is counted. */
export class Reporter {
  constructor(
    readonly log: Logger,
    private readonly metrics: Metrics,
  ) {}

  report(what: string, error: unknown): void {
    if (error instanceof SmbError) {
      this.log.warn(`${what} failed: ${error.message}`);
    } else {
      this.metrics.bug();
      this.log.error({ err: error }, `${what} failed`);
    }
  }

  /** For work that no request waits for, so that its failure is logged and never ends the process. */
  background(what: string, work: Promise<unknown>): void {
    work.catch((error: unknown) => this.report(what, error));
  }
}
