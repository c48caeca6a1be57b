/** `names.hidden` adds the hidden attribute to what clients are told, and never to what is stored. */
import type { EntryStat } from "../../storage/file-stat.ts";
import { leafOf } from "../../storage/paths.ts";
import { Attribute } from "../../wire/attributes.ts";
import type { Share } from "./share.ts";

export function asShown<Stat extends EntryStat>({ volume }: Share, path: string, stat: Stat): Stat {
  return volume.nameRules.hides?.(leafOf(path)) ? { ...stat, attributes: stat.attributes | Attribute.HIDDEN } : stat;
}

/** A client that changes one attribute sends back all that it was told. */
export function asStored({ volume }: Share, path: string, wanted: number, stored: number): number {
  return volume.nameRules.hides?.(leafOf(path)) ? wanted & (stored | ~Attribute.HIDDEN) : wanted;
}
