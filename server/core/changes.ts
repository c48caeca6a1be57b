/** Tells those who watch or list a folder about a change that one of our clients has made. */
import { parentOf } from "../storage/paths.ts";
import type { Share } from "./share.ts";

export function reportChange(share: Share, path: string, action: number, filter: number, stream?: string): void {
  outdateSearches(share, path);
  share.core.notifier.report(share, path, action, filter, stream);
}

export function reportRename(share: Share, from: string, to: string, directory: boolean): void {
  outdateSearches(share, from);
  outdateSearches(share, to);
  share.core.notifier.renamed(share, from, to, directory);
}

function outdateSearches(share: Share, path: string): void {
  if (share.core.odirs.size === 0) return;
  const folder = parentOf(path);
  for (const odir of share.core.odirs) if (odir.share === share && odir.path === folder) odir.folderChanged();
}
