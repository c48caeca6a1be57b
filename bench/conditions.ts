/** What a pod often has, and a desktop has not. Each needs root. */
import { existsSync } from "node:fs";
import { mountSlow } from "../test/support/mounts.ts";
import { asRoot } from "../test/support/root.ts";
import type { Server } from "./kubesmb.ts";
import { family } from "./usage.ts";

/** Takes what is to be done once the server has ended. */
export type Afterwards = (undo: () => unknown) => void;

export interface Condition {
  title: string;
  /** What the server is given to share, in place of `folder`. */
  volume?(folder: string, afterwards: Afterwards): string;
  restrain?(server: Server, afterwards: Afterwards): void;
}

/** The kubelet's period. */
const PERIOD_MICROSECONDS = 100_000;

function write(path: string, value: string | number): void {
  asRoot("sh", "-c", 'echo "$1" >"$0"', path, String(value));
}

/** As `resources.limits.cpu: 500m` does. */
function limitToHalfACore(server: Server, afterwards: Afterwards): void {
  const unified = existsSync("/sys/fs/cgroup/cgroup.controllers");
  const group = `/sys/fs/cgroup${unified ? "" : "/cpu"}/kubesmb-bench-${server.process.pid}`;
  asRoot("mkdir", group);
  // smbd's helpers outlive it for a moment.
  afterwards(() => asRoot("timeout", "10", "sh", "-c", 'until rmdir "$0" 2>/dev/null; do sleep 0.1; done', group));
  if (unified) write(`${group}/cpu.max`, `${PERIOD_MICROSECONDS / 2} ${PERIOD_MICROSECONDS}`);
  else write(`${group}/cpu.cfs_quota_us`, PERIOD_MICROSECONDS / 2);
  // The smbd that answered the first connection is just ending.
  const move = 'echo "$1" 2>/dev/null >"$0" || ! grep -qs "^State:.[^Z]" "/proc/$1/status"';
  for (const pid of family(server)) asRoot("sh", "-c", move, `${group}/cgroup.procs`, String(pid));
}

export const CONDITIONS = {
  local: { title: "local disk" },
  limited: { title: "half a core", restrain: limitToHalfACore },
  slow: { title: "0.5 ms a call", volume: mountSlow },
} satisfies Record<string, Condition>;
