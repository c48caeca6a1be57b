import { setImmediate as nextTurn } from "node:timers/promises";
import type { Soon } from "../async/soon.ts";
import { S_IFDIR, S_IFMT, S_IFREG } from "../native/flags.ts";
import { Examine, type FileRecord } from "../native/record.ts";
import { binnedAt } from "./bin-mark.ts";
import { keyOf } from "./file-stat.ts";
import { childOf } from "./paths.ts";
import type { Volume } from "./volume.ts";
import { walkFolders } from "./walk.ts";

const NAMES_PER_JOB = 128;

export interface Surveyed {
  path: string;
  key: string;
  kind: "file" | "directory" | "other";
  /** 0 for all but a file. */
  size: number;
  links: number;
  /** Only in a survey of a bin. */
  binnedAt: number;
}

/** Visits all that lies below `top`, a little at a time, so that it holds up no request. It ends if the volume is closed. */
export function survey(
  volume: Volume,
  top: string,
  of: "files" | "bin",
  visit: (entry: Surveyed) => Soon<void>,
): Promise<void> {
  return walkFolders(volume.root, top, async (folder, reader, enter) => {
    while (!reader.ended && !volume.closed) {
      const names = (await reader.read()).map(({ name }) => name);
      while (names.length > 0 && !volume.closed) {
        await nextTurn();
        const how = of === "bin" ? Examine.THOROUGH : Examine.PLAIN;
        const records = await reader.examine(names.slice(0, NAMES_PER_JOB), how);
        for (const [index, name] of names.splice(0, records.length).entries()) {
          const record = records[index];
          if (record?.failure !== 0 || volume.nameRules.leadsToSnapshots?.(folder, name)) continue;
          const entry = describe(childOf(folder, name), record, of === "bin" ? binnedAt(record) : 0);
          if (entry.kind === "directory") enter(name);
          await visit(entry);
        }
      }
    }
  });
}

function describe(path: string, record: FileRecord, binnedAt: number): Surveyed {
  const type = record.mode & S_IFMT;
  const kind = type === S_IFREG ? "file" : type === S_IFDIR ? "directory" : "other";
  return { path, key: keyOf(record), kind, size: kind === "file" ? record.length : 0, links: record.links, binnedAt };
}
