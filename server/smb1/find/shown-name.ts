import type { Entry } from "../../core/services/searches/entry.ts";
import type { Strings } from "../strings.ts";

/** A name that the client's code page or the level's length field cannot hold gives way to the short name, which opens the file too. */
export function shownName({ name, shortName }: Entry, strings: Strings, maxBytes = Number.POSITIVE_INFINITY): Buffer {
  const encoded = strings.encode(name);
  if (shortName === "" || (encoded.length <= maxBytes && strings.canEncode(name))) return encoded;
  return strings.encode(shortName);
}

/** From level 0x101, the NUL of an OEM name counts in its length, and that of a Unicode name does not. */
export function countedOemName(entry: Entry, strings: Strings): Buffer {
  return Buffer.concat([shownName(entry, strings), Buffer.alloc(1)]);
}
