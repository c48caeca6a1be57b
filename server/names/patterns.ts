import { fold } from "./fold.ts";
import { type Mapping, toClientName } from "./mapping.ts";
import { compileWildcards } from "./wildcard.ts";

export type NameTest = (diskName: string) => boolean;

/**
 * Whether one of a config's patterns matches a name, however either is spelled: in any case or composition, as on disk
 * or as shown, and with or without the trailing dots and spaces that Windows drops. Undefined if there is no pattern.
 */
export function compilePatterns(patterns: string[] | undefined, mapping: Mapping): NameTest | undefined {
  if (!patterns?.length) return undefined;
  // To a search "*.*" means every name, and here only those with a dot.
  const tests = patterns.map((pattern) => compileWildcards(pattern === "*.*" ? "**.*" : fold(pattern)));
  const matches = (spelling: string): boolean => {
    const folded = fold(spelling);
    return tests.some((test) => test(folded));
  };
  return (name) => {
    if (name === "" || name === "." || name === "..") return false;
    const [shown, bare] = [toClientName(name, mapping), withoutTrailing(name)];
    return matches(name) || (shown !== name && matches(shown)) || (bare !== name && matches(bare));
  };
}

function withoutTrailing(name: string): string {
  let end = name.length;
  while (name[end - 1] === "." || name[end - 1] === " ") end--;
  return name.slice(0, end);
}
