import type { Logger } from "pino";
import { Status, statusName } from "../wire/status.ts";
import type { Metrics, ShareMetrics } from "./metrics.ts";

export const SLOW_REQUEST_SECONDS = 1;

/** These wait for as long as their client likes. */
const WAITING_COMMANDS = new Set(["CHANGE_NOTIFY", "NT_TRANSACT_NOTIFY_CHANGE", "LOCK", "LOCKING_ANDX"]);

const NO_ROOM = new Set<number>([Status.DISK_FULL, Status.DISK_QUOTA_EXCEEDED, Status.FILE_TOO_LARGE]);
const VOLUME_FAULTS = new Set<number>([
  Status.IO_DEVICE_ERROR,
  Status.UNEXPECTED_IO_ERROR,
  Status.MEDIA_WRITE_PROTECTED,
]);
const CHANGING_COMMAND = /WRITE|FLUSH|SET_|^CLOSE$/;

export interface AnsweredRequest {
  /** Its name in the specification, from a fixed set. */
  command: string;
  status: number;
  seconds: number;
  session?: { state: string; user: { name: string }; client: { address: string } } | undefined;
  share?: { name: string; metrics: ShareMetrics } | undefined;
  path?: string | undefined;
  /** Of a search. */
  pattern?: string | undefined;
}

/** Counts a request, and logs it if it was slow. A dispatcher calls this once for each final reply. */
export function recordRequest({ metrics, log }: { metrics: Metrics; log: Logger }, request: AnsweredRequest): void {
  const { command, status, seconds, session, share, path, pattern } = request;
  metrics.request(command, status, seconds);
  if (status !== Status.SUCCESS && isFailedChange(command, status)) share?.metrics.writeFailed();
  // A read that is on no share is of a pipe, and waits for its client to write.
  if (WAITING_COMMANDS.has(command) || (command === "READ" && !share)) return;
  share?.metrics.answered(seconds);
  if (seconds < SLOW_REQUEST_SECONDS) return;
  log.warn(
    {
      command,
      status: statusName(status),
      seconds: Number(seconds.toFixed(3)),
      user: session?.state === "active" ? session.user.name : undefined,
      client: session?.client.address,
      share: share?.name,
      path,
      pattern,
    },
    "slow request",
  );
}

function isFailedChange(command: string, status: number): boolean {
  return NO_ROOM.has(status) || (VOLUME_FAULTS.has(status) && CHANGING_COMMAND.test(command));
}
