/** Which entries a search wants. */
import type { NamesConfig } from "../../../../crds/config.ts";
import type { Naming } from "../../../names/folder-names.ts";
import {
  compileWildcards,
  compose,
  fold,
  isAscii,
  literalsOf,
  matchesEverything,
  shortNameWith,
} from "../../../names/index.ts";
import { Attribute } from "../../../wire/attributes.ts";
import type { Query } from "./entry.ts";

const ON_REQUEST = Attribute.HIDDEN | Attribute.SYSTEM | Attribute.DIRECTORY;
/** The high byte names the attributes that an entry must have (MS-CIFS 2.2.1.2.4). */
const REQUIRABLE = ON_REQUEST | Attribute.READONLY | Attribute.ARCHIVE;
/** The first letter, the dot and the extension. */
const KEPT_IN_SHORT_NAME = 5;
const NO_LITERAL_MATCHES_THIS = "\0".repeat(6);

export function passesSearchAttributes(attributes: number, wanted: number | undefined): boolean {
  if (wanted === undefined) return true;
  const required = (wanted >> 8) & REQUIRABLE;
  return (attributes & ON_REQUEST & ~(wanted | required)) === 0 && (attributes & required) === required;
}

export interface NameFilter {
  /** False if the pattern cannot match, whatever the short name. It spares most entries the work of naming them. */
  mayMatch(shown: string): boolean;
  matches(naming: Naming): boolean;
  readonly matchesDots: boolean;
  /** What an ASCII name on disk must contain, if anything, so that the others need not even be decoded. */
  readonly needle?: RegExp | undefined;
}

const EVERYTHING: NameFilter = { mayMatch: () => true, matches: () => true, matchesDots: true };

export function nameFilter({ pattern, shortNamesOnly }: Query, config: NamesConfig): NameFilter {
  if (matchesEverything(pattern)) return EVERYTHING;
  const canonical = config.caseSensitive ? compose : fold;
  const matchLong = compileWildcards(canonical(pattern));
  const matchShort = compileWildcards(fold(pattern));
  // "*7.txt" must not find, and delete, a file whose hash happens to end in 7. A pattern with "~" does mean the hash.
  const meansHash = !!shortNamesOnly || pattern.includes("~");
  const literals = literalsOf(canonical(pattern));
  const byShortName = meansHash || ((literals[0] ?? "").length < 2 && literals.join("").length <= KEPT_IN_SHORT_NAME);
  const [longest] = byShortName ? [] : literals.filter(isAscii).sort((a, b) => b.length - a.length);
  const long = (name: string): boolean => matchLong(canonical(name));
  const masked = (name: string): boolean => matchShort(shortNameWith(name, NO_LITERAL_MATCHES_THIS));
  return {
    matchesDots: long("."),
    needle: longest ? new RegExp(longest.replace(/\W/g, "\\$&"), "gi") : undefined,
    mayMatch: (shown) => meansHash || long(shown) || (byShortName && masked(shown)),
    matches: ({ name, shortName }) =>
      long(name) || (byShortName && shortName !== "" && (meansHash ? matchShort(shortName) : masked(shortName))),
  };
}
