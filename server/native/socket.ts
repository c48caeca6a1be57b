import { Job } from "./job.ts";

const IPPROTO_TCP = 6;
const TCP_USER_TIMEOUT = 18;

/** The kernel drops the connection once data or probes have gone unanswered for this long. A refusal is ignored. */
export function limitSilence(fd: number, milliseconds: number): void {
  const job = new Job();
  job.add("setSocketOption", fd, IPPROTO_TCP, TCP_USER_TIMEOUT, milliseconds);
  job.runNow(() => undefined);
}
