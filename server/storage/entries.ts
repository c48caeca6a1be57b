import { Errno } from "../native/flags.ts";
import { Examine, type FileRecord } from "../native/record.ts";
import { Access } from "../security/access-mask.ts";
import { SmbError } from "../wire/status.ts";
import type { DirectoryReader } from "./directory-reader.ts";
import { type EntryStat, entryStatOf } from "./file-stat.ts";
import { childOf } from "./paths.ts";
import { mayRemove } from "./permissions.ts";
import type { Volume } from "./volume.ts";

type Examined = EntryStat | "vanished" | "unreadable";

/**
 * For each name in the reader's folder, the entry or why there is none. Only `thorough` entries say what is permitted,
 * which costs two more calls for each.
 */
export async function examineEntries(
  volume: Volume,
  reader: DirectoryReader,
  { folder, isLocal, names, thorough }: { folder: string; isLocal: boolean; names: string[]; thorough: boolean },
): Promise<Examined[]> {
  const { sidecars, fileSystems } = volume;
  const how = thorough ? Examine.THOROUGH : Examine.PLAIN;
  const [parent] = thorough && names.length > 0 ? await reader.examine(["."], how) : [];
  const stats: Examined[] = [];
  while (stats.length < names.length) {
    const rest = stats.length === 0 ? names : names.slice(stats.length);
    for (const record of await (isLocal ? reader.examine(rest, how) : reader.examineSideBySide(rest, how))) {
      const fileSystem = fileSystems.known(record);
      let stat: Examined;
      if (record.failure !== 0) stat = record.failure === Errno.ENOENT ? "vanished" : "unreadable";
      else if (fileSystem && sidecars.of(record) === undefined) stat = entryStatOf(record, fileSystem);
      else stat = await describe(volume, record, childOf(folder, names[stats.length] ?? ""));
      if (parent && typeof stat !== "string" && !mayRemove(parent, record)) stat.permitted &= ~Access.DELETE;
      stats.push(stat);
    }
  }
  return stats;
}

async function describe({ sidecars, fileSystems }: Volume, record: FileRecord, path: string): Promise<Examined> {
  try {
    return entryStatOf(await sidecars.whole(record), await fileSystems.of(record, path));
  } catch (error) {
    if (error instanceof SmbError) return "unreadable";
    throw error;
  }
}
