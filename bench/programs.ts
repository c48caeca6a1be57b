import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { closeSync, openSync, readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

export interface Outcome {
  /** Null if it was ended for taking too long. */
  code: number | null;
  output: string;
  seconds: number;
}

/** Runs a program to its end. Its output goes to files, since reading a pipe would take CPU from what is measured. */
export async function run(
  program: string,
  args: string[],
  options: { cwd?: string; timeout?: number } = {},
): Promise<Outcome> {
  // One file for each stream, or a line of one would land in the middle of a line of the other.
  const paths = ["out", "err"].map((stream) => join(tmpdir(), `kubesmb-${randomUUID()}.${stream}`));
  const files = paths.map((path) => openSync(path, "wx", 0o600));
  try {
    const start = performance.now();
    const child = spawn(program, args, { ...options, stdio: ["ignore", ...files], killSignal: "SIGKILL" });
    const [code] = (await once(child, "exit")) as [number | null];
    const seconds = (performance.now() - start) / 1000;
    return { code, seconds, output: paths.map((path) => readFileSync(path, "utf8")).join("") };
  } finally {
    for (const file of files) closeSync(file);
    for (const path of paths) rmSync(path);
  }
}

/** As `run`, but a failure is thrown. */
export async function succeed(program: string, args: string[], cwd?: string): Promise<Outcome> {
  const outcome = await run(program, args, { cwd, timeout: 300_000 });
  if (outcome.code !== 0) throw new Error(`${program} ${args.join(" ")} failed:\n${outcome.output.slice(-2000)}`);
  return outcome;
}

export function hasEnded(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

/** False if the server ends, or a minute passes, before it listens. */
export async function listens(server: ChildProcess, port: number): Promise<boolean> {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline && !hasEnded(server); await setTimeout(50)) {
    const socket = connect(port, "127.0.0.1");
    const connected = await once(socket, "connect").then(
      () => true,
      () => false,
    );
    socket.destroy();
    if (connected) return true;
  }
  return false;
}

export async function terminate(child: ChildProcess): Promise<void> {
  if (hasEnded(child)) return;
  const ended = once(child, "exit");
  child.kill("SIGTERM");
  await Promise.race([ended, setTimeout(10_000, undefined, { ref: false }).then(() => child.kill("SIGKILL"))]);
}

/** Columns for a terminal that are a Markdown table too. */
export function markdownTable([head = [], ...rows]: string[][]): string {
  const widths = head.map((title, at) => Math.max(title.length, ...rows.map((row) => row[at]?.length ?? 0)));
  const line = (row: string[]): string => `| ${widths.map((width, at) => (row[at] ?? "").padEnd(width)).join(" | ")} |`;
  return [head, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}
