import type { ShareConfig } from "../../crds/config.ts";
import { compilePatterns, fold, isInBin, isSnapshotToken, type NameTest, withoutBinSuffixes } from "../names/index.ts";
import { childOf, leafOf } from "./paths.ts";

type EntryTest = (folder: string, name: string) => boolean;

/** What a share's config says of single names. A test that is not set is absent, so that it costs nothing. */
export interface NameRules {
  readonly hides: NameTest | undefined;
  /** Of the names whose delete is final, and that of all below them. */
  readonly skipsBin: NameTest | undefined;
  readonly blocks: EntryTest | undefined;
  /** Of the ways into the snapshots, which `blocks` covers too. */
  readonly leadsToSnapshots: EntryTest | undefined;
}

/** CephFS and NetApp have theirs in every folder, and ZFS and snapper at the top of every inner file system. */
const SNAPSHOT_FOLDERS = [".SNAP", ".SNAPSHOT", ".ZFS", ".SNAPSHOTS"];
/** Time Machine deletes old backups to make room. */
const BACKUPS = ["*.sparsebundle", "*.backupbundle", "*.incomplete", ".com.apple.timemachine.*"];

export function nameRulesOf(config: ShareConfig): NameRules {
  const { names, recycleBin, timeMachine } = config;
  const blocked = compilePatterns(names.blocked, names.mapping);
  const leadsToSnapshots = snapshotsTest(config);
  // The bin of another share of this folder may have given a file, or a folder, a longer name.
  const wasBlocked: EntryTest = (folder, name) =>
    !!blocked &&
    isInBin(folder) &&
    (blocked(withoutBinSuffixes(name)) || blocked(withoutBinSuffixes(`${name}/`).slice(0, -1)));
  const blocks: EntryTest = (folder, name) =>
    !!blocked?.(name) ||
    wasBlocked(folder, name) ||
    (!!leadsToSnapshots && (isSnapshotToken(name) || leadsToSnapshots(folder, name)));
  return {
    hides: compilePatterns(names.hidden, names.mapping),
    skipsBin: recycleBin && compilePatterns([...recycleBin.exclude, ...(timeMachine ? BACKUPS : [])], names.mapping),
    blocks: (blocked ?? leadsToSnapshots) && blocks,
    leadsToSnapshots,
  };
}

function snapshotsTest({ previousVersions, subPath }: ShareConfig): EntryTest | undefined {
  if (!previousVersions) return undefined;
  const path = fold(previousVersions.folder);
  const leaf = leafOf(path);
  return (folder, name) => {
    const folded = fold(name);
    return (
      SNAPSHOT_FOLDERS.includes(folded) || (folded === leaf && fold(childOf(subPath, childOf(folder, name))) === path)
    );
  };
}
