import { createHash } from "node:crypto";
import { DirectoryReader } from "../../../storage/directory-reader.ts";
import { SmbError } from "../../../wire/status.ts";
import type { Ofile } from "../../model/ofile.ts";

/** A stop, or a start, spends no longer than this on all of a share's folders. */
export const DIGEST_MS = 2000;

/**
 * A value that any change to a folder's entries, or to its share's settings, changes. It tells the next process whether
 * a client's listing still holds. There is none if the folder cannot be read by `deadline`.
 */
export async function digestOfListing({ share, path, file }: Ofile, deadline: number): Promise<string | undefined> {
  const hash = createHash("sha256").update(JSON.stringify(share.config));
  const reader = new DirectoryReader(file.descriptor);
  try {
    while (!reader.ended) {
      const names = (await reader.read()).map(({ name }) => name).filter((name) => !share.volume.isPrivate(path, name));
      while (names.length > 0) {
        if (Date.now() > deadline) return undefined;
        for (const { failure, inode, changed, length } of await reader.examine(names)) {
          if (failure !== 0) return undefined;
          hash.update(`${names.shift()}/${inode}/${changed}/${length}/`);
        }
      }
    }
    return hash.digest("hex");
  } catch (error) {
    if (error instanceof SmbError) return undefined;
    throw error;
  } finally {
    await reader.close();
  }
}
