import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, readdirSync, readlinkSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

/** The benchmarks and smbtorture's runner use this file compiled, from one folder deeper. */
export const projectRoot = fileURLToPath(
  new URL(import.meta.url.endsWith(".js") ? "../../.." : "../..", import.meta.url),
);
export const cliPath = join(projectRoot, "dist/bin/kubesmb.js");

export interface RunOptions {
  input?: string | Buffer;
  cwd?: string;
  /** Added to this process's environment. */
  env?: Record<string, string | undefined>;
  uid?: number;
  gid?: number;
  timeout?: number;
}

/** A started program, whose output gathers in `stdout`, `stderr` and, as it came, `output`. */
export function start(command: string, args: string[], { input, env, ...options }: RunOptions = {}) {
  const child = spawn(command, args, { ...options, killSignal: "SIGKILL", env: { ...process.env, ...env } });
  const killOnExit = () => child.kill("SIGKILL");
  process.setMaxListeners(0).once("exit", killOnExit);
  const running = {
    child,
    stdout: "",
    stderr: "",
    output: "",
    /** The exit code, or null after a signal. Rejects if the program is not installed. */
    exited: once(child, "close")
      .then(([code]): number | null => code)
      .finally(() => process.off("exit", killOnExit)),
    /** The first match in the output, once there is one. */
    printed: (pattern: RegExp) =>
      until(`${command} prints ${pattern}`, () => {
        const match = pattern.exec(running.output);
        if (!match && child.stdout.closed && child.stderr.closed)
          throw new Error(`${command} ended:\n${running.output}`);
        return match;
      }),
    stop(signal: NodeJS.Signals = "SIGTERM") {
      child.kill(signal);
      return running.exited;
    },
  };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      running[name] += text;
      running.output += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  return running;
}

/** Runs a program to its end. A failure is in `code`, and is not thrown. */
export async function run(command: string, args: string[], options: RunOptions = {}) {
  const running = start(command, args, options);
  const code = await running.exited;
  return { code, stdout: running.stdout, stderr: running.stderr, output: running.output };
}

/** Runs the built command line to its end. */
export function kubesmb(args: string[], options?: RunOptions) {
  return run(process.execPath, [cliPath, ...args], options);
}

/** Polls until `probe` gives something truthy, and returns it. */
export async function until<T>(what: string, probe: () => T | Promise<T>, timeout = 150_000) {
  const deadline = Date.now() + timeout;
  for (let pause = 5; ; pause = Math.min(pause * 2, 100)) {
    const value = await probe();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`gave up waiting until ${what}`);
    await sleep(pause);
  }
}

export async function freePort(): Promise<number> {
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address() as { port: number };
  await once(listener.close(), "close");
  return port;
}

/** The caller removes it. Any user can enter it, so that a server can run as another. */
export function makeTempFolder(parent = tmpdir()): string {
  const folder = mkdtempSync(join(parent, "kubesmb-test-"));
  chmodSync(folder, 0o755);
  return folder;
}

/** What each of a process's descriptors leads to. */
export function openFilesOf(pid: number): string[] {
  return readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch {
      return [];
    }
  });
}
