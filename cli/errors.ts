import { getSystemErrorMap } from "node:util";

export const EXIT_FAILURE = 1;
export const EXIT_USAGE = 2;

/** An option's value that turns out to be wrong once its command runs. */
export class UsageError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A failed system call in words, such as "permission denied". */
export function causeOf(error: unknown): string {
  const { errno } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? messageOf(error);
}
