/** Everything that inotify can tell about one folder: its entries, its own attributes, and that its path still leads to it. */
import { childOf } from "./paths.ts";
import type { Root } from "./root.ts";
import { type FolderEvent, type FolderListener, type FolderWatch, watchFolder } from "./watcher.ts";

export interface PlaceListener {
  /** An entry has changed, or with "" the folder itself. With `ofName`, the entry has come or gone. */
  changed(name: string, ofName: boolean): void;
  /** The folder or one above it was moved or removed, or events were dropped. */
  lost(): void;
}

const isOfName = (kind: FolderEvent["kind"]): boolean => kind !== "written" && kind !== "attributes";

/** How many watches `watchFolderInPlace` takes. */
export function watchesFor(path: string): number {
  return path === "" ? 1 : path.split("/").length + 1;
}

/** Watches the folder at `path`, and each above it for the next name. Throws if the kernel has no more watches to give. */
export async function watchFolderInPlace(root: Root, path: string, listener: PlaceListener): Promise<FolderWatch> {
  const watches: FolderWatch[] = [];
  const close = (): void => watches.splice(0).forEach((watch) => watch.close());
  const lost = (): void => listener.lost();
  try {
    // From the top down, so that a move is either told or makes the next path fail.
    let above = "";
    for (const next of path === "" ? [] : path.split("/")) {
      const event: FolderListener["event"] = ({ kind, name }) => {
        if (name === next && isOfName(kind)) lost();
      };
      watches.push(await watchFolder(root, above, false, { event, lost }));
      above = childOf(above, next);
    }
    const watch = await watchFolder(root, path, true, {
      event: ({ name, kind }) => listener.changed(name, isOfName(kind)),
      itself: () => listener.changed("", false),
      lost,
    });
    watches.push(watch);
    return { key: watch.key, close };
  } catch (error) {
    close();
    throw error;
  }
}
