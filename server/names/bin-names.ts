/** What things are called in a recycle bin. */
export const BIN_NAME = "#recycle";

const BIN_ON_PATH = new RegExp(`(?:^|/)${BIN_NAME}(?:/|$)`, "i");
const MAX_NAME_BYTES = 255;
const LONGEST_EXTENSION = 16;

/** Whether a disk path is that of a bin, or lies in one. Each inner share and inner file system has its own. */
export function isInBin(path: string): boolean {
  return BIN_ON_PATH.test(path);
}

/** The name to try for a file that was deleted at `unixMs`. The first is its own. */
export function binnedName(name: string, unixMs: number, attempt: number): string {
  if (attempt === 0) return name;
  const time = new Date(unixMs).toISOString().slice(0, 19).replace("T", " ").replaceAll(":", ".");
  const dot = name.lastIndexOf(".");
  const end = dot > 0 && name.length - dot <= LONGEST_EXTENSION ? dot : name.length;
  return fitted(name.slice(0, end), ` (${time}${attempt > 1 ? ` ${attempt}` : ""})${name.slice(end)}`);
}

/** The name to try for a folder. The first is its own. */
export function mirrorName(name: string, attempt: number): string {
  return attempt === 0 ? name : fitted(name, ` (${attempt + 1})`);
}

/** Undoes `binnedName` and `mirrorName` for each name of a path, as far as they cut nothing off. */
export function withoutBinSuffixes(path: string): string {
  return path.replace(/ \(\d{4}-\d\d-\d\d \d\d\.\d\d\.\d\d(?: \d+)?\)(?=[^/]*$)| \(\d+\)(?=\/)/g, "");
}

function fitted(start: string, end: string): string {
  const characters = Array.from(start);
  while (Buffer.byteLength(characters.join("") + end) > MAX_NAME_BYTES) characters.pop();
  return characters.join("") + end;
}
