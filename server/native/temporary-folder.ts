import { accessSync, constants } from "node:fs";
import { tmpdir } from "node:os";

/** A pod's root is read-only, /tmp with it, but every container can write here. */
export const MEMORY_FOLDER = "/dev/shm";

export function temporaryFolder(): string {
  try {
    accessSync(tmpdir(), constants.W_OK | constants.X_OK);
    return tmpdir();
  } catch {
    return MEMORY_FOLDER;
  }
}
