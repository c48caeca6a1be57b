/** What takes root, or sudo without a password. The tests of `npm test` and `test:tools` cannot use it. */
import { type ChildProcess, execFileSync, type SpawnOptions, spawn } from "node:child_process";
import { chmodSync, mkdirSync, writeFileSync } from "node:fs";
import { serverUser } from "./user.ts";

/** Runs synchronous `work` as root if the run was started as root, and otherwise as it is. */
export function withRoot<T>(work: (identity: { uid?: 0; gid?: 0 }) => T): T {
  const before = process.geteuid?.() as number;
  try {
    process.seteuid?.(0);
  } catch {
    return work({});
  }
  try {
    return work({ uid: 0, gid: 0 });
  } finally {
    process.seteuid?.(before);
  }
}

function elevated<T>(command: string[], launch: (program: string, args: string[], identity: { uid?: 0 }) => T): T {
  return withRoot((identity) => {
    const [program, ...args] = identity.uid === 0 ? command : ["sudo", "-n", ...command];
    return launch(program as string, args, identity);
  });
}

export function asRoot(...command: string[]): string {
  return elevated(command, (program, args, identity) =>
    execFileSync(program, args, { ...identity, encoding: "utf8" }).trim(),
  );
}

/** This process may not be allowed to signal it, so it should end when its input does. */
export function spawnAsRoot(command: string[], options: SpawnOptions): ChildProcess {
  return elevated(command, (program, args, identity) => spawn(program, args, { ...options, ...identity }));
}

/** Another pod on the same claim: its own user, and the server's group, as `fsGroup` gives. */
export const anotherUser = { uid: 4242, gid: serverUser.gid };

/** Makes a file that is another's, or a folder if the path ends in a slash. */
export function makeAnothers(path: string, mode: number, content: string | Buffer = ""): void {
  if (path.endsWith("/")) mkdirSync(path, { recursive: true });
  else writeFileSync(path, content);
  chmodSync(path, mode);
  giveToAnother(path);
}

/** Of a link, it gives the link itself. */
export function giveToAnother(...paths: string[]): void {
  asRoot("chown", "--no-dereference", `${anotherUser.uid}:${anotherUser.gid}`, ...paths);
}

/** Sets a value of the kernel's, such as a cgroup's limit. */
export function writeAsRoot(path: string, value: string | number): void {
  asRoot("sh", "-c", 'echo "$1" >"$0"', path, String(value));
}
