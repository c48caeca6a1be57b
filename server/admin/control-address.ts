import { lstat, readdir, rm } from "node:fs/promises";
import { connect } from "node:net";
import { join } from "node:path";
import { MEMORY_FOLDER } from "../native/temporary-folder.ts";

export function controlFolder(): string {
  return join(process.env.KUBESMB_RUNTIME_DIR ?? MEMORY_FOLDER, `kubesmb-${process.getuid?.()}`);
}

/** Others can write beside the folder, so one of them might have made it first. */
export async function requirePrivate(folder: string): Promise<void> {
  const stat = await lstat(folder);
  if (!stat.isDirectory() || stat.uid !== process.getuid?.() || (stat.mode & 0o077) !== 0) {
    throw new Error(`${folder} must be a folder that only this user can enter`);
  }
}

/** The servers that this user runs here. Sockets that killed servers left behind are removed. */
export async function findServers(): Promise<{ pid: number; socketPath: string }[]> {
  const folder = controlFolder();
  const names = await readdir(folder).catch(() => []);
  if (names.length > 0) await requirePrivate(folder);
  const servers = [];
  for (const name of names.filter((it) => /^\d+\.sock$/.test(it))) {
    const socketPath = join(folder, name);
    if (await isAbandoned(socketPath)) await rm(socketPath, { force: true });
    else servers.push({ pid: Number.parseInt(name, 10), socketPath });
  }
  return servers;
}

function isAbandoned(socketPath: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(socketPath, () => {
      socket.destroy();
      resolve(false);
    });
    socket.on("error", ({ code }: NodeJS.ErrnoException) => resolve(code === "ECONNREFUSED" || code === "ENOENT"));
  });
}
