/** Where the warm-up keeps its files: in memory, which is never a slow disk. */
import { lstat, mkdtemp, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { quietly } from "../async/soon.ts";
import { MEMORY_FOLDER } from "../native/temporary-folder.ts";

const PREFIX = "kubesmb-warm-up-";

/** Lends a new folder, which no share shows. Those older than `staleMs` are of processes that were killed, and go. */
export async function withFolder(
  shareRoots: string[],
  staleMs: number,
  use: (folder: string) => Promise<void>,
): Promise<void> {
  if (shareRoots.some((root) => `${MEMORY_FOLDER}/`.startsWith(join(root, "/"))))
    throw new Error(`it needs ${MEMORY_FOLDER}, which is in a share`);
  await sweep(staleMs);
  // A container that was killed is back before its folder is stale.
  setTimeout(() => void quietly(() => sweep(staleMs)), staleMs).unref();
  const folder = await mkdtemp(join(MEMORY_FOLDER, PREFIX));
  try {
    await use(folder);
  } finally {
    await remove(folder);
  }
}

async function sweep(staleMs: number): Promise<void> {
  for (const name of await readdir(MEMORY_FOLDER)) {
    const folder = join(MEMORY_FOLDER, name);
    const found = name.startsWith(PREFIX) ? await quietly(() => lstat(folder)) : undefined;
    if (found && found.uid === process.geteuid?.() && Date.now() - found.mtimeMs > staleMs) await remove(folder);
  }
}

function remove(folder: string): Promise<void> {
  return rm(folder, { recursive: true, force: true });
}
