import { once } from "node:events";
import { rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { makeTempFolder, run } from "./process.ts";

/** Runs inside the namespace, and relays to a Unix socket, which reaches out of it. */
const INSIDE = `
  const [path, command, ...args] = process.argv.slice(1);
  // Samba's tools take this user for root, and want to write in these.
  for (const folder of ["/run", "/var/lib/samba", "/var/cache/samba"])
    child_process.execFileSync("mount", ["-t", "tmpfs", "tmpfs", folder]);
  fs.mkdirSync("/run/samba");
  fs.mkdirSync("/var/lib/samba/private");
  child_process.execFileSync("ip", ["link", "set", "lo", "up"]);
  net.createServer((client) => stream.pipeline(client, net.connect(path), client, () => {}))
    .listen(445, "127.0.0.1", () =>
      child_process.spawn(command, args, { stdio: "inherit" }).on("exit", (code) => process.exit(code ?? 1)));`;

/** Runs a client that cannot be given a port, in a network namespace where 127.0.0.1:445 leads to `server`. */
export async function runOnStandardPort({ host, port }: { host: string; port: number }, command: string[]) {
  const folder = makeTempFolder();
  const socket = join(folder, "smb");
  const relay = createServer((client) => pipeline(client, connect(port, host), client, () => {})).listen(socket);
  try {
    await once(relay, "listening");
    return await run("unshare", [
      "--map-root-user",
      "--net",
      "--mount",
      process.execPath,
      "-e",
      INSIDE,
      socket,
      ...command,
    ]);
  } finally {
    relay.close();
    rmSync(folder, { recursive: true, force: true });
  }
}
