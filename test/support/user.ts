/** Root passes every check of permissions, and a pod is not root. So tests that start as root become this user. */
import { spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, relative } from "node:path";
import { cliPath, makeTempFolder, projectRoot } from "./process.ts";

const [uid, gid] = [process.getuid?.() as number, process.getgid?.() as number];

/** Who the server runs as. */
export const serverUser = uid === 0 ? { uid: 1000, gid: 1000 } : { uid, gid };

export const isRoot = (): boolean => process.geteuid?.() === 0;

/** The clone that the run was started in, which `projectRoot` can be a copy of. */
export const cloneRoot = process.env.KUBESMB_TEST_CLONE ?? projectRoot;

function serverUserCan(flag: "-r" | "-w" | "-x", ...paths: string[]): boolean {
  const script = `for path; do test ${flag} "$path" || exit 1; done`;
  const { error, status } = spawnSync("/bin/sh", ["-c", script, "sh", ...paths], { ...serverUser, cwd: "/" });
  if (error)
    throw new Error(`as root, the tests run the server as uid ${serverUser.uid}, and cannot: ${error.message}`);
  return status === 0;
}

function must(command: string, ...args: string[]): void {
  if (spawnSync(command, args, { stdio: "inherit" }).status !== 0) throw new Error(`${command} failed`);
}

/**
 * The clone or Node can be where only root may go, such as under /root. Then this runs the whole command again in a
 * copy of both, and ends the process with its result.
 */
export function bringWithinReach(): void {
  if (!isRoot()) return;
  process.umask(0o022);
  if (!serverUserCan("-w", tmpdir())) process.env.TMPDIR = "/tmp";
  const samples = [cliPath, ...["package.json", "node_modules/zod/package.json"].map((it) => join(projectRoot, it))];
  if (serverUserCan("-x", process.execPath) && serverUserCan("-r", ...samples)) return;
  if (cloneRoot !== projectRoot) throw new Error(`uid ${serverUser.uid} cannot run ${cliPath}: is it built?`);

  const folder = makeTempFolder();
  try {
    const [copy, node] = [join(folder, "kubesmb"), join(folder, "node")];
    must("cp", "-R", "--preserve=timestamps", `${projectRoot}/.`, copy);
    must("cp", process.execPath, node);
    must("chmod", "-R", "a+rX", folder);
    const args = process.argv.slice(1).map((word) => word.replace(projectRoot, `${copy}/`));
    const env = { ...process.env, KUBESMB_TEST_CLONE: projectRoot, PATH: folder + delimiter + process.env.PATH };
    // Ctrl-C reaches the copy too, and this process stays to remove it.
    process.on("SIGINT", () => {});
    const cwd = join(copy, relative(projectRoot, process.cwd()));
    process.exitCode = spawnSync(node, args, { cwd, env, stdio: "inherit" }).status ?? 1;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  process.exit();
}
