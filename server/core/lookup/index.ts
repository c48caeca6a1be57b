/** From a client's path to a file on the volume: case, composition, short names, mappings, links and private names. */
import { hashInShortName, isAscii, isReserved, toDiskName } from "../../names/index.ts";
import type { FileStat } from "../../storage/file-stat.ts";
import { childOf, leafOf, parentOf } from "../../storage/paths.ts";
import type { DataMode, OpenFile } from "../../storage/volume.ts";
import { hasStatus, SmbError, Status } from "../../wire/status.ts";
import type { Share } from "../share.ts";
import type { FolderNames } from "./folder-names.ts";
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
  found?: Found;
}

/**
 * A path that is spelled as on disk takes one trip. The caller closes what is found.
 * `creating` is for a name that is about to be made, which may stand beside one that is composed differently.
 */
export async function lookup(share: Share, components: string[], mode: DataMode, creating = false): Promise<Lookup> {
  const { volume, config } = share;
  const leaf = components.at(-1) ?? "";
  let folder: string | undefined = "";
  for (const component of components.slice(0, -1)) {
    const name = toDiskName(component, config.names.mapping);
    folder = folder === undefined || volume.isPrivate(folder, name) ? undefined : childOf(folder, name);
  }
  const direct = folder === undefined ? undefined : await lookIn(share, folder, leaf, mode, creating);
  if (direct) return direct;

  folder = "";
  for (const component of components.slice(0, -1)) {
    const found: Found | undefined = (await lookIn(share, folder, component, "none", false))?.found;
    await found?.file.close();
    if (found?.stat.kind !== "directory") throw new SmbError(Status.OBJECT_PATH_NOT_FOUND);
    folder = found.realPath;
  }
  const walked = await lookIn(share, folder, leaf, mode, creating);
  if (!walked) throw new SmbError(Status.OBJECT_PATH_NOT_FOUND);
  return walked;
}

/** One name in one folder. Gives undefined if `folder` is not the disk path of a folder. */
export async function lookIn(
  share: Share,
  folder: string,
  wanted: string,
  mode: DataMode,
  creating = false,
): Promise<Lookup | undefined> {
  const { volume, config } = share;
  const spelled = toDiskName(wanted, config.names.mapping);
  const requestedPath = wanted === "" ? folder : childOf(folder, spelled);
  if (volume.isPrivate(folder, spelled)) {
    const parent = await statOf(share, folder);
    return parent && { path: requestedPath, requestedPath, parent };
  }
  let path = requestedPath;
  let opened = await volume.open(path, mode);
  if (!opened) return undefined;
  const { parent } = opened;
  if (!opened.found && (!config.names.caseSensitive || !isAscii(wanted) || hashInShortName(wanted) !== undefined)) {
    const name = (await namesOf(share, folder, parent))?.find(wanted, creating);
    if (name !== undefined && !volume.isPrivate(folder, name)) {
      opened = await volume.open(childOf(folder, name), mode);
      if (opened?.found) path = childOf(folder, name);
    }
  }
  const entry = opened?.found;
  if (!entry) return { path, requestedPath, parent };
  const entryKey = entry.stat.key;
  if (entry.stat.kind !== "symlink")
    return { path, requestedPath, parent, found: { file: entry.file, stat: entry.stat, realPath: path, entryKey } };

  const target = await followLink(share, path, mode).catch(async (error: unknown) => {
    await entry.file.close();
    throw error;
  });
  if (target) await entry.file.close();
  const { file, stat } = target ?? entry;
  return { path, requestedPath, parent, found: { file, stat, realPath: target?.path ?? path, entryKey } };
}

/** A folder that may be entered but not read has no names to compare with. */
export function namesOf(share: Share, path: string, folder: FileStat): FolderNames | Promise<FolderNames | undefined> {
  return (
    share.names.known(folder) ??
    share.names.of(path, folder).catch((error: unknown) => {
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

/** Refuses a new name that no listing would show. */
export function checkNewName(share: Share, path: string): void {
  if (share.volume.isPrivate(parentOf(path), leafOf(path)))
    throw new SmbError(Status.ACCESS_DENIED, "the name is private");
  if (share.config.names.reserved === "Hide" && isReserved(leafOf(path))) {
    throw new SmbError(Status.OBJECT_NAME_INVALID, "the name is a DOS device's");
  }
}
