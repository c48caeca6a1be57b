import { readdirSync, readFileSync } from "node:fs";
import type { Server } from "./kubesmb.ts";

const TICKS_PER_SECOND = 100;
/** Fields of /proc/PID/stat, counted from the one after the name (proc_pid_stat(5)). */
const Stat = { PARENT: 1, USER: 11, SYSTEM: 12, CHILDREN_USER: 13, CHILDREN_SYSTEM: 14 } as const;

/** Empty for a process that has gone. */
function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

function sumOfFields(pid: number, ...fields: number[]): number {
  const stat = readProc(pid, "stat");
  const values = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  return fields.reduce((sum, field) => sum + Number(values[field] ?? 0), 0);
}

/** The server and all that it has started. */
export function family(server: Server): number[] {
  const parents = readdirSync("/proc")
    .map(Number)
    .filter(Number.isInteger)
    .map((pid) => ({ pid, parent: sumOfFields(pid, Stat.PARENT) }));
  const members = [server.process.pid as number];
  for (const member of members) members.push(...parents.filter((it) => it.parent === member).map((it) => it.pid));
  return members;
}

export function serverCpuSeconds(server: Server): number {
  const ticks = family(server).map((pid) =>
    sumOfFields(pid, Stat.USER, Stat.SYSTEM, Stat.CHILDREN_USER, Stat.CHILDREN_SYSTEM),
  );
  return ticks.reduce((sum, it) => sum + it) / TICKS_PER_SECOND;
}

/** Of the programs that this process has run to their end. */
export function clientCpuSeconds(): number {
  return sumOfFields(process.pid, Stat.CHILDREN_USER, Stat.CHILDREN_SYSTEM) / TICKS_PER_SECOND;
}

/** In millions of bytes, summed over the server's processes. */
export function megabytes(server: Server, field: "Pss" | "VmRSS" | "VmHWM"): number {
  const pattern = new RegExp(`^${field}:\\s+(\\d+) kB`, "m");
  const sizes = family(server).map((pid) => pattern.exec(readProc(pid, field === "Pss" ? "smaps_rollup" : "status")));
  return (sizes.reduce((sum, match) => sum + Number(match?.[1] ?? 0), 0) * 1024) / 1e6;
}

export function quantile(values: number[], fraction: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * fraction;
  return ((sorted[Math.floor(at)] ?? Number.NaN) + (sorted[Math.ceil(at)] ?? Number.NaN)) / 2;
}
