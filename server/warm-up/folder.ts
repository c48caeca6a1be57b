/** Where the warm-up keeps its files. */
import { lstat, mkdtemp, readdir, rm } from "node:fs/promises";
import { join } from "node:path";

/** A container can write there even if its root is read-only, and it is never a slow disk. */
const MEMORY = "/dev/shm";
const PREFIX = "kubesmb-warm-up-";

/** Lends a new folder, which no share shows. Those older than `staleMs` are of processes that were killed, and go. */
export async function withFolder(
  shareRoots: string[],
  staleMs: number,
  use: (folder: string) => Promise<void>,
): Promise<void> {
  if (shareRoots.some((root) => `${MEMORY}/`.startsWith(join(root, "/"))))
    throw new Error(`it needs ${MEMORY}, which is in a share`);
  for (const name of await readdir(MEMORY)) {
    const found = name.startsWith(PREFIX) ? await lstat(join(MEMORY, name)).catch(() => undefined) : undefined;
    if (found && found.uid === process.geteuid?.() && Date.now() - found.mtimeMs > staleMs)
      await remove(join(MEMORY, name));
  }
  const folder = await mkdtemp(join(MEMORY, PREFIX));
  try {
    await use(folder);
  } finally {
    await remove(folder);
  }
}

function remove(folder: string): Promise<void> {
  return rm(folder, { recursive: true, force: true });
}
