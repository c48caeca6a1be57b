import { Errno } from "../native/flags.ts";
import { DirectoryReader } from "./directory-reader.ts";
import { ignoring } from "./errors.ts";
import { childOf } from "./paths.ts";
import { PRIVATE_FOLDER } from "./private-files.ts";
import type { Root } from "./root.ts";

/** What is gone, or no client could reach. */
export const OUT_OF_REACH = [Errno.ENOENT, Errno.ENOTDIR, Errno.ELOOP, Errno.EACCES, Errno.ENAMETOOLONG];

/**
 * Visits `top` and the folders that `visit` asks to enter, the nearest first. The private folder is never entered, and
 * a folder below the root that is out of reach is passed over.
 */
export async function walkFolders(
  root: Root,
  top: string,
  visit: (folder: string, reader: DirectoryReader, enter: (name: string) => void) => Promise<void>,
): Promise<void> {
  for (let level = [top]; level.length > 0; ) {
    const below: string[] = [];
    for (const folder of level) {
      const reader = new DirectoryReader(root, folder);
      try {
        await visit(folder, reader, (name) => name !== PRIVATE_FOLDER && below.push(childOf(folder, name)));
      } catch (error) {
        if (folder === "") throw error;
        ignoring(...OUT_OF_REACH)(error);
      } finally {
        await reader.close();
      }
    }
    level = below;
  }
}
