/** The fields of a share's optional features. */
import { z } from "zod";
import type { RecycleBinConfig } from "./config.ts";
import { parseQuantity } from "./quantity.ts";

/** `<`, `>` and `"` are wildcards of DOS, which nobody means here. */
const pattern = z
  .string()
  .max(255)
  .regex(/^[^/\\<>"]+$/, { error: "must be a name, with * and ? as wildcards, and no path" });

export const namePatterns = z.array(pattern).max(100);

/** A Kubernetes quantity above 0. It has no "m", which is a thousandth of a byte and never what was meant. */
const SIZE = /^(0*[1-9][0-9]*(\.[0-9]*)?|0*\.0*[1-9][0-9]*)([KMGTPE]i|[kMGTPE]|[eE]\+?[0-9]{1,2})?$/;
const SIZE_HINT = { error: "must be a size above 0, such as 500Mi or 2Ti" };

export const size = z
  .union([z.int(SIZE_HINT).min(1, SIZE_HINT), z.string().regex(SIZE, SIZE_HINT)], SIZE_HINT)
  .meta({ "x-kubernetes-int-or-string": true, pattern: SIZE.source, minimum: 1 });

export function bytesOf(quantity: string | number | undefined): number | undefined {
  return quantity === undefined ? undefined : Math.min(Math.ceil(parseQuantity(quantity)), Number.MAX_SAFE_INTEGER);
}

const SECONDS: Record<string, number> = { d: 86_400, h: 3600, m: 60, s: 1 };
const TEMPORARY_FILES = [
  "*.tmp",
  "*.temp",
  "*.swp",
  "*.crdownload",
  "~$*",
  ".~lock.*",
  "*.lck",
  "*.laccdb",
  ".DS_Store",
  "Thumbs.db",
];

export const recycleBin = z.strictObject({
  retention: z
    .string()
    .regex(/^[1-9][0-9]{0,7}[dhms]([0-9]{1,7}[hms]){0,3}$/, { error: "must be a duration, such as 30d or 12h" })
    .default("30d")
    .describe("How long a deleted file is kept, in `d`, `h`, `m` or `s`."),
  maxSize: size.optional().describe("The most that the bin holds. The oldest files go first."),
  exclude: namePatterns.default(TEMPORARY_FILES).describe("Patterns of files and folders whose delete is final."),
});

export function recycleBinConfig({ retention, maxSize, exclude }: z.output<typeof recycleBin>): RecycleBinConfig {
  const parts = [...retention.matchAll(/(\d+)(\D)/g)].map(
    ([, count, unit = ""]) => Number(count) * (SECONDS[unit] ?? 0),
  );
  return { retentionSeconds: parts.reduce((sum, part) => sum + part), maxBytes: bytesOf(maxSize), exclude };
}

/** Names that are joined by slashes, none of which is "." or "..". */
const FOLDER = /^(\.{0,2}[^/.][^/]*|\.{3}[^/]*)(\/(\.{0,2}[^/.][^/]*|\.{3}[^/]*))*\/?$/;

export const previousVersions = z.strictObject({
  folder: z
    .string()
    .max(1024)
    .regex(FOLDER, { error: "must be a relative path without '.' or '..', such as .zfs/snapshot" })
    .describe(
      "Where the snapshots are, from the volume's root: `.snap`, `.zfs/snapshot`, `.snapshot` or `.snapshots`.",
    ),
});
