import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PASSWORD, type Server, USER } from "./kubesmb.ts";
import { freePort } from "../test/support/process.ts";
import { inDebian13 } from "../test/support/debian13.ts";
import { asRoot, spawnAsRoot } from "../test/support/root.ts";
import { hasEnded, listens } from "./programs.ts";

/** Node gives a child a socket for its input, which smbd would take for a client. */
const ON_A_PIPE = ["bash", "-c", 'exec "$@" < <(exec cat)', "bash"];

/** Starts Samba 4.22 on loopback, with its state in `scratch`. Nothing is tuned; SMB1 is allowed for the row that needs it. */
export async function startSamba(
  scratch: string,
  shares: Record<string, string>,
  settings: string[] = [],
): Promise<Server & { stop(): Promise<void> }> {
  const port = await freePort();
  const folders = [
    "private dir",
    "lock directory",
    "state directory",
    "cache directory",
    "pid directory",
    "ncalrpc dir",
  ];
  const config = join(scratch, "smb.conf");
  const lines = [
    "[global]",
    "server role = standalone server",
    "server min protocol = NT1",
    "interfaces = 127.0.0.1",
    "bind interfaces only = yes",
    `smb ports = ${port}`,
    "logging = file",
    `log file = ${scratch}/samba.log`,
    `username map = ${scratch}/users`,
    ...settings,
    ...folders.map((setting) => {
      const folder = join(scratch, setting.replace(" ", "-"));
      mkdirSync(folder, { recursive: true });
      return `${setting} = ${folder}`;
    }),
    ...Object.entries(shares).flatMap(([name, path]) => [`[${name}]`, `path = ${path}`, "read only = no"]),
  ];
  writeFileSync(config, `${lines.join("\n")}\n`);
  writeFileSync(join(scratch, "users"), `root = ${USER}\n`);
  const visible = [scratch, ...Object.values(shares)];
  const addUser = inDebian13(visible, "pdbedit", "-s", config, "-a", "-t", "-u", "root");
  asRoot("sh", "-c", 'printf "%s\\n" "$0" "$0" | "$@"', PASSWORD, ...addUser);

  const smbd = inDebian13(visible, "smbd", "--foreground", "--no-process-group", "-s", config);
  // smbd signals its whole process group when it exits, so it gets one of its own. It ends when its input does.
  const child = spawnAsRoot([...ON_A_PIPE, ...smbd], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  const stop = async (): Promise<void> => {
    child.stdin?.end();
    if (!hasEnded(child)) await once(child, "exit");
  };
  if (!(await listens(child, port))) {
    await stop();
    throw new Error(`Samba did not start:\n${asRoot("cat", `${scratch}/samba.log`)}`);
  }
  return { name: "Samba", port, process: child, stop };
}
