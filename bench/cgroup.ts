/** A pod's CPU request and limit, as the kubelet sets them. */
import { existsSync } from "node:fs";
import { asRoot, writeAsRoot } from "../test/support/root.ts";

/** Takes what is to be done once the servers have ended. */
export type Afterwards = (undo: () => unknown) => void;

const PERIOD_MICROSECONDS = 100_000;

/** Moves the processes to a new cgroup. The amounts are in thousandths of a core. */
export function confine(
  pids: number[],
  { request, limit }: { request?: number; limit?: number },
  afterwards: Afterwards,
): void {
  const unified = existsSync("/sys/fs/cgroup/cgroup.controllers");
  const group = `/sys/fs/cgroup${unified ? "" : "/cpu"}/kubesmb-bench-${pids[0]}`;
  const write = (file: string, value: string | number): void => writeAsRoot(`${group}/${file}`, value);
  asRoot("mkdir", group);
  // smbd's helpers outlive it for a moment.
  afterwards(() => asRoot("timeout", "10", "sh", "-c", 'until rmdir "$0" 2>/dev/null; do sleep 0.1; done', group));
  if (limit) {
    const quota = (PERIOD_MICROSECONDS * limit) / 1000;
    if (unified) write("cpu.max", `${quota} ${PERIOD_MICROSECONDS}`);
    else write("cpu.cfs_quota_us", quota);
  }
  // A whole core weighs as much as a process outside any cgroup.
  if (request) write(unified ? "cpu.weight" : "cpu.shares", Math.ceil((request * (unified ? 100 : 1024)) / 1000));
  // The smbd that answered the first connection is just ending.
  const move = 'echo "$1" 2>/dev/null >"$0" || ! grep -qs "^State:.[^Z]" "/proc/$1/status"';
  for (const pid of pids) asRoot("sh", "-c", move, `${group}/cgroup.procs`, String(pid));
}
