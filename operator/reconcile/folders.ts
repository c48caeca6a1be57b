/** The folder of a claim that a share writes to, and the keys that find its rivals without a search of the claim. */
import { posix } from "node:path";
import type { SmbShare } from "../../crds/index.ts";

export interface Folder {
  claim: string;
  /** With a slash at each end. */
  path: string;
}

function takesWrites({ spec: { readOnly, guest, users } }: SmbShare): boolean {
  return !readOnly && (guest === "ReadWrite" || (users?.some(({ access }) => access !== "ReadOnly") ?? true));
}

/** Undefined for a share that takes no writes. */
export function writtenFolder(share: SmbShare, claim: string | undefined): Folder | undefined {
  if (!claim || !takesWrites(share)) return undefined;
  return { claim, path: posix.join("/", share.spec.storage.subPath ?? "", "/") };
}

/** Whether one folder is the other, or is inside it. */
export const overlap = (a: Folder, b: Folder): boolean =>
  a.claim === b.claim && (a.path.startsWith(b.path) || b.path.startsWith(a.path));

const parentsOf = (path: string): string[] =>
  [...path.slice(0, -1).matchAll(/\//g)].map(({ index }) => path.slice(0, index + 1));

/** The keys under which a folder is indexed. */
export function folderKeys({ claim, path }: Folder): string[] {
  return [`at/${claim}${path}`, ...parentsOf(path).map((parent) => `inside/${claim}${parent}`)];
}

/** The keys of the folders that overlap this one. Each such folder has exactly one of them. */
export function overlappingKeys({ claim, path }: Folder): string[] {
  return [`inside/${claim}${path}`, ...[...parentsOf(path), path].map((it) => `at/${claim}${it}`)];
}
