/** A memory cgroup beneath this process's own, so that the caller's limits still hold. It takes root, or sudo. */
import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { asRoot, spawnAsRoot, writeAsRoot } from "./root.ts";
import { testFolder } from "./volume.ts";

/** `wrapper` starts a command inside it. It is removed when the test ends, after what is registered later. */
export function memoryCap(bytes: number) {
  const own = readFileSync("/proc/self/cgroup", "utf8");
  const v1 = /^\d+:memory:(.*)$/m.exec(own)?.[1];
  const parent = v1 ? join("/sys/fs/cgroup/memory", v1) : join("/sys/fs/cgroup", /^0::(.*)$/m.exec(own)?.[1] ?? "");
  const group = join(parent, `kubesmb-test-${randomUUID()}`);
  asRoot("mkdir", group);
  onTestFinished(() => void asRoot("rmdir", group));

  const [limit, swap] = (v1 ? ["limit_in_bytes", "memsw.limit_in_bytes"] : ["max", "swap.max"]).map((name) =>
    join(group, `memory.${name}`),
  );
  if (!existsSync(limit)) throw new Error(`${parent} does not give its children the memory controller`);
  writeAsRoot(limit, bytes);
  if (existsSync(swap)) writeAsRoot(swap, v1 ? bytes : 0);

  // Only root can move a process there. The command sends its id, and starts once it has been moved.
  const [pipe, members] = [join(testFolder(), "pipe"), join(group, "cgroup.procs")];
  execFileSync("mkfifo", [pipe]);
  spawnAsRoot(["timeout", "60", "sh", "-c", 'cat "$0" > "$1"', pipe, members], { stdio: "inherit" });
  const enter = 'echo $$ > "$0"; until grep -qx $$ "$1"; do sleep 0.05; done; shift; exec "$@"';
  return { wrapper: ["sh", "-c", enter, pipe, members] };
}
