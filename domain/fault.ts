import type { DomainReason } from "../crds/report.ts";

/** A failure outside this program, with a reason for a condition and a message that names the cure. */
export class DomainFault extends Error {
  readonly reason: DomainReason;

  constructor(reason: DomainReason, message: string) {
    super(message);
    this.reason = reason;
  }
}

/** Some controllers end their messages with a zero byte and a line break. */
export function causeOf(error: unknown): string {
  return (error instanceof Error ? error.message : String(error)).replace(/\p{Cc}+/gu, " ").trim();
}
