import { childOf, parentOf } from "../../../storage/paths.ts";
import type { DataMode, OpenFile } from "../../../storage/volume.ts";
import { hasStatus, Status } from "../../../wire/status.ts";
import type { Share } from "../share.ts";

const MAX_LINKS = 40;

/**
 * Opens what a symbolic link leads to. Gives undefined if that is missing, outside the share or private, or is a
 * folder while `directorySymlinks` is off. The kernel follows no link for us, so a race cannot lead anywhere else.
 */
export async function followLink(
  share: Share,
  linkPath: string,
  mode: DataMode,
): Promise<(OpenFile & { path: string }) | undefined> {
  try {
    const target = await resolve(share, linkPath, mode);
    if (target?.stat.kind !== "directory" || share.config.directorySymlinks) return target;
    await target.file.close();
  } catch (error) {
    const { ACCESS_DENIED, OBJECT_NAME_NOT_FOUND, OBJECT_NAME_INVALID, INVALID_PARAMETER } = Status;
    if (!hasStatus(error, ACCESS_DENIED, OBJECT_NAME_NOT_FOUND, OBJECT_NAME_INVALID, INVALID_PARAMETER)) throw error;
  }
  return undefined;
}

async function resolve(
  share: Share,
  linkPath: string,
  mode: DataMode,
): Promise<(OpenFile & { path: string }) | undefined> {
  const { volume } = share;
  let path = parentOf(linkPath);
  const ahead: string[] = [];
  let link: string | undefined = linkPath;
  for (let links = 0; links < MAX_LINKS; ) {
    if (link !== undefined) {
      let target = await volume.readLink(link);
      if (target.startsWith("/")) {
        if (!`${target}/`.startsWith(`${share.absolutePath("")}/`)) return undefined;
        [path, target] = ["", share.diskPath(target)];
      }
      ahead.unshift(...target.split("/").filter((part) => part !== "" && part !== "."));
      link = undefined;
      links++;
    }
    const part = ahead.shift();
    if ((part === ".." && path === "") || (part !== undefined && volume.isPrivate(path, part))) return undefined;
    const next: string = part === undefined ? path : part === ".." ? parentOf(path) : childOf(path, part);
    const found = (await volume.open(next, ahead.length === 0 ? mode : "none"))?.found;
    if (!found) return undefined;
    if (found.stat.kind !== "symlink" && ahead.length === 0) return { ...found, path: next };
    await found.file.close();
    if (found.stat.kind === "symlink") [link, path] = [next, parentOf(next)];
    else if (found.stat.kind === "directory") path = next;
    else return undefined;
  }
  return undefined;
}
