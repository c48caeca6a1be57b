import { execFileSync, spawn } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { PASSWORD, type Server, USER } from "./kubesmb.ts";
import { freePort } from "../test/support/process.ts";
import { listens, run, terminate } from "./programs.ts";

/** Starts Samba on loopback, with its state in `scratch`. Nothing is tuned; SMB1 is allowed for the row that needs it. */
export async function startSamba(
  scratch: string,
  shares: Record<string, string>,
  settings: string[] = [],
): Promise<Server> {
  const port = await freePort();
  const { username } = userInfo();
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
  writeFileSync(join(scratch, "users"), `${username} = ${USER}\n`);
  execFileSync("pdbedit", ["-s", config, "-a", "-t", "-u", username], { input: `${PASSWORD}\n${PASSWORD}\n` });

  // smbd signals its whole process group when it exits, so it gets one of its own.
  const child = spawn("smbd", ["--foreground", "--no-process-group", "-s", config], {
    detached: true,
    stdio: "ignore",
  });
  process.once("exit", () => child.kill());
  if (!(await listens(child, port))) {
    await terminate(child);
    throw new Error(`Samba did not start; it needs root.\n${(await run("cat", [`${scratch}/samba.log`])).output}`);
  }
  return { name: "Samba", port, process: child };
}
