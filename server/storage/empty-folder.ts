import { setTimeout as delay } from "node:timers/promises";
import { Errno } from "../native/flags.ts";
import type { Descriptor } from "./descriptor.ts";
import { DirectoryReader } from "./directory-reader.ts";

const SILLY_WAITS_MS = [1, 10, 50, 200];
const STAYS = [Errno.ENOENT, Errno.EBUSY, Errno.EACCES, Errno.EPERM, Errno.EISDIR];

/**
 * A file that was deleted while open stays under a silly name, which no client sees. It goes a moment after its last
 * close, or never if its machine crashed. So it gets that moment, and is deleted once more.
 */
export async function isEmptyFolder(folder: Descriptor, sillyName: RegExp | undefined): Promise<boolean> {
  for (const wait of SILLY_WAITS_MS) {
    const names = await firstNames(folder);
    if (names.length === 0) return true;
    if (!names.every((name) => sillyName?.test(name))) return false;
    await delay(wait);
    for (const name of names) await folder.attempt(STAYS, (job, fd) => job.add("unlink", fd, name, 0));
  }
  return (await firstNames(folder)).length === 0;
}

async function firstNames(folder: Descriptor): Promise<string[]> {
  const reader = new DirectoryReader(folder);
  try {
    return (await reader.read()).map(({ name }) => name);
  } finally {
    await reader.close();
  }
}
