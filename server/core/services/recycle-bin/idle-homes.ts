import { Chore } from "../../../async/chore.ts";
import { SmbError } from "../../../wire/status.ts";
import type { Share } from "../../model/share.ts";
import { Bin, type BinParts, LONGEST_REST_MS } from "./bin.ts";

/**
 * A home folder sweeps its own bin only while it is in use. This sweeps those of the others, one after another, until
 * the share has no bin any more. `sweptRoots` gives the absolute paths of the shares and homes that sweep their own.
 */
export function idleHomesChore(share: Share, parts: BinParts, sweptRoots: () => Set<string>): Chore {
  const failed = (error: unknown): void => {
    if (!share.volume.closed) parts.reporter.report(`sweeping the home folders of ${share.name}`, error);
  };
  const sweep = async (): Promise<void> => {
    const { recycleBin, readOnly } = share.config;
    if (!recycleBin || readOnly || share.volume.closed) return;
    chore.within(Math.min(recycleBin.retentionSeconds * 1000, LONGEST_REST_MS));
    const swept = sweptRoots();
    for (const home of await share.volume.root.list("")) {
      if (share.volume.isPrivate("", home) || swept.has(share.absolutePath(home))) continue;
      try {
        chore.within((await new Bin(share, home, parts, () => undefined).sweep()) - Date.now());
      } catch (error) {
        if (!(error instanceof SmbError) || share.volume.closed) throw error;
        failed(error);
      }
    }
  };
  const chore = new Chore(sweep, failed);
  return chore;
}
