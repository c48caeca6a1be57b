/** From a client's path to a file on the volume: case, composition, short names, mappings, links and private names. */
import { andThen, orUndo, type Soon } from "../../../async/soon.ts";
import type { FolderNames } from "../../../names/folder-names.ts";
import { hashInShortName, isAscii, isInBin, isReserved, toDiskName } from "../../../names/index.ts";
import type { FileStat } from "../../../storage/file-stat.ts";
import { childOf, leafOf, parentOf } from "../../../storage/paths.ts";
import { permittedThrough } from "../../../storage/permissions.ts";
import type { DataMode, OpenFile } from "../../../storage/volume.ts";
import { hasStatus, SmbError, Status } from "../../../wire/status.ts";
import type { Share } from "../share.ts";
import { followLink } from "./links.ts";

export interface Found extends OpenFile {
  /** With links followed. */
  realPath: string;
  /** The directory entry's own key, which differs from the file's for a link. */
  entryKey: string;
}

export interface Lookup {
  /** The entry's disk path. If it is missing, the path that it would be created at. */
  path: string;
  /** The same folder, with the last name as the client spelled it. */
  requestedPath: string;
  parent: FileStat;
  found: Found | undefined;
  /** Whether a folder on the way was a symbolic link. */
  pastLink?: boolean;
}

/**
 * A path that is spelled as on disk takes one trip. The caller closes what is found.
 * `creating` is for a name that is about to be made, which may stand beside one that is composed differently.
 */
export function lookup(share: Share, components: string[], mode: DataMode, creating = false): Soon<Lookup> {
  const { volume, config } = share;
  let folder: string | undefined = "";
  for (let at = 0; at < components.length - 1 && folder !== undefined; at++) {
    const name = toDiskName(components[at] as string, config.names.mapping);
    folder = volume.isPrivate(folder, name) ? undefined : childOf(folder, name);
  }
  const direct = folder === undefined ? undefined : lookIn(share, folder, components.at(-1) ?? "", mode, creating);
  return andThen(direct, (it) => it ?? walk(share, components, mode, creating));
}

/** One folder at a time, for a path that has a link or is spelled differently. */
async function walk(share: Share, components: string[], mode: DataMode, creating: boolean): Promise<Lookup> {
  let folder = "";
  let pastLink = false;
  for (const component of components.slice(0, -1)) {
    const step: Lookup | undefined = await lookIn(share, folder, component, "none", false);
    const found = step?.found;
    await found?.file.close();
    if (found?.stat.kind !== "directory") throw new SmbError(Status.OBJECT_PATH_NOT_FOUND);
    pastLink ||= found.realPath !== step?.path;
    folder = found.realPath;
  }
  const walked = await lookIn(share, folder, components.at(-1) ?? "", mode, creating);
  if (!walked) throw new SmbError(Status.OBJECT_PATH_NOT_FOUND);
  return pastLink ? { ...walked, pastLink } : walked;
}

/** One name in one folder. Gives undefined if `folder` is not the disk path of a folder. */
export function lookIn(
  share: Share,
  folder: string,
  wanted: string,
  mode: DataMode,
  creating = false,
): Soon<Lookup | undefined> {
  const { volume, config } = share;
  const spelled = toDiskName(wanted, config.names.mapping);
  const requestedPath = wanted === "" ? folder : childOf(folder, spelled);
  const missing = (parent: FileStat): Lookup => ({ path: requestedPath, requestedPath, parent, found: undefined });
  if (volume.isPrivate(folder, spelled)) return statOf(share, folder).then((parent) => parent && missing(parent));

  return andThen(volume.open(requestedPath, mode), (opened) => {
    if (!opened) return undefined;
    const { parent } = opened;
    const result = (path: string, entry: OpenFile | undefined): Soon<Lookup> =>
      entry
        ? andThen(follow(share, path, entry, mode), (found) => ({ path, requestedPath, parent, found }))
        : missing(parent);
    if (opened.found) return result(requestedPath, opened.found);
    const hasOneSpelling = config.names.caseSensitive && isAscii(wanted) && hashInShortName(wanted) === undefined;
    if (hasOneSpelling) return missing(parent);
    return andThen(namesOf(share, folder, parent), (names) => {
      const name = names?.find(wanted, creating);
      if (name === undefined || volume.isPrivate(folder, name)) return missing(parent);
      const path = childOf(folder, name);
      return andThen(volume.open(path, mode), (other) => result(path, other?.found));
    });
  });
}

/** The entry itself, unless it is a link that leads somewhere. */
function follow(share: Share, path: string, { file, stat }: OpenFile, mode: DataMode): Soon<Found> {
  const entry: Found = { file, stat, realPath: path, entryKey: stat.key };
  return stat.kind === "symlink" ? targetOf(share, entry, mode) : entry;
}

async function targetOf(share: Share, link: Found, mode: DataMode): Promise<Found> {
  const target = await orUndo(
    () => followLink(share, link.realPath, mode),
    () => link.file.close(),
  );
  if (!target) return link;
  await link.file.close();
  target.stat.permitted = permittedThrough(link.stat, target.stat);
  return { file: target.file, stat: target.stat, realPath: target.path, entryKey: link.entryKey };
}

/** A folder that may be entered but not read has no names to compare with. */
export function namesOf(share: Share, path: string, folder: FileStat): Soon<FolderNames | undefined> {
  return (
    share.volume.names.known(folder) ??
    share.volume.names.of(path, folder).catch((error: unknown) => {
      if (!hasStatus(error, Status.ACCESS_DENIED, Status.OBJECT_NAME_NOT_FOUND)) throw error;
      return undefined;
    })
  );
}

export async function statOf(share: Share, path: string): Promise<FileStat | undefined> {
  const found = (await share.volume.open(path, "none"))?.found;
  await found?.file.close();
  return found?.stat;
}

/** Refuses a new name that no listing would show, or that is the server's to make. */
export function checkNewName(share: Share, path: string): void {
  if (share.volume.isPrivate(parentOf(path), leafOf(path)))
    throw new SmbError(Status.ACCESS_DENIED, "the name is private");
  // A folder that a client had made there could be open to it, and get the deleted files of others.
  if (share.config.recycleBin && isInBin(path)) throw new SmbError(Status.ACCESS_DENIED, "only a delete fills the bin");
  if (share.config.names.reserved === "Hide" && isReserved(leafOf(path))) {
    throw new SmbError(Status.OBJECT_NAME_INVALID, "the name is a DOS device's");
  }
}
