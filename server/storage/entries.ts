import { Errno } from "../native/flags.ts";
import { SmbError } from "../wire/status.ts";
import type { DirectoryReader } from "./directory-reader.ts";
import { type EntryStat, entryStatOf } from "./file-stat.ts";
import type { Volume } from "./volume.ts";

/** For each name in the reader's folder, the entry or why there is none. */
export async function examineEntries(
  { sidecars }: Volume,
  reader: DirectoryReader,
  names: string[],
): Promise<(EntryStat | "vanished" | "unreadable")[]> {
  const stats: (EntryStat | "vanished" | "unreadable")[] = [];
  while (stats.length < names.length) {
    for (const record of await reader.examine(stats.length === 0 ? names : names.slice(stats.length))) {
      if (record.failure !== 0) stats.push(record.failure === Errno.ENOENT ? "vanished" : "unreadable");
      else if (sidecars.of(record) === undefined) stats.push(entryStatOf(record));
      else stats.push(await sidecars.merge(record).then(entryStatOf, unreadable));
    }
  }
  return stats;
}

function unreadable(error: unknown): "unreadable" {
  if (error instanceof SmbError) return "unreadable";
  throw error;
}
