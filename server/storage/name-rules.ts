import type { ShareConfig } from "../../crds/config.ts";
import { compilePatterns, type NameTest } from "../names/index.ts";

/** What a share's config says of single names. A test that is not set is absent, so that it costs nothing. */
export interface NameRules {
  readonly hides: NameTest | undefined;
  readonly blocks: ((folder: string, name: string) => boolean) | undefined;
}

export function nameRulesOf({ names }: ShareConfig): NameRules {
  const blocked = compilePatterns(names.blocked, names.mapping);
  return { hides: compilePatterns(names.hidden, names.mapping), blocks: blocked && ((_, name) => blocked(name)) };
}
