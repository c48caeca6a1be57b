import { isReserved } from "../../../names/index.ts";
import { DirectoryReader } from "../../../storage/directory-reader.ts";
import { SmbError } from "../../../wire/status.ts";
import type { Share } from "../../model/share.ts";

/** How many names a listing of the folder would show, up to `most`. It is 0 if that cannot be told from the names alone. */
export async function countChildren({ config, volume }: Share, path: string, most: number): Promise<number> {
  if (config.accessBasedEnumeration) return 0;
  const isShown = ({ name }: { name: string }): boolean =>
    !volume.isPrivate(path, name) && !(config.names.reserved === "Hide" && isReserved(name));
  const reader = new DirectoryReader(volume.root, path);
  let count = 0;
  try {
    while (!reader.ended && count < most) count += (await reader.read()).filter(isShown).length;
  } catch (error) {
    if (!(error instanceof SmbError)) throw error;
  } finally {
    await reader.close();
  }
  return Math.min(count, most);
}
