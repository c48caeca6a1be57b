import type { ShareConfig } from "../../crds/config.ts";
import { compilePatterns, type NameTest } from "../names/index.ts";

/** What a share's config says of single names. A test that is not set is absent, so that it costs nothing. */
export interface NameRules {
  readonly hides: NameTest | undefined;
  /** Of the names whose delete is final, and that of all below them. */
  readonly skipsBin: NameTest | undefined;
  readonly blocks: ((folder: string, name: string) => boolean) | undefined;
}

export function nameRulesOf({ names, recycleBin }: ShareConfig): NameRules {
  const blocked = compilePatterns(names.blocked, names.mapping);
  return {
    hides: compilePatterns(names.hidden, names.mapping),
    skipsBin: compilePatterns(recycleBin?.exclude, names.mapping),
    blocks: blocked && ((_, name) => blocked(name)),
  };
}
