/** From a file on the volume to what clients call it. */
import {
  generateShortName,
  hasForbiddenCharacter,
  isPlainPath,
  isValid83,
  toClientName,
} from "../../../names/index.ts";
import { leafOf, parentOf } from "../../../storage/paths.ts";
import type { Share } from "../share.ts";
import { namesOf, statOf } from "./index.ts";

/** A disk path as clients spell it, without a leading backslash. */
export function clientPath(share: Share, path: string): string {
  if (isPlainPath(path)) return path.replaceAll("/", "\\");
  const shown = (name: string): string => {
    const mapped = toClientName(name, share.config.names.mapping);
    return hasForbiddenCharacter(mapped) ? generateShortName(name) : mapped;
  };
  return path.split("/").map(shown).join("\\");
}

/** The entry's 8.3 name: its own name if that is one, and "" if short names are off. */
export async function shortName(share: Share, path: string): Promise<string> {
  const folder = path === "" ? undefined : await statOf(share, parentOf(path));
  const naming = folder && (await namesOf(share, parentOf(path), folder))?.naming(leafOf(path));
  return naming?.shortName || (naming && isValid83(naming.name) ? naming.name : "");
}
