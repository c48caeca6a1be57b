import { SmbError, Status } from "../wire/status.ts";
import { hasForbiddenCharacter } from "./mapping.ts";

export interface ParsedPath {
  components: string[];
  /** "" for "::$DATA". */
  stream: string | undefined;
  /** It ends in a backslash, or names the folder's index. */
  directoryOnly: boolean;
}

export const MAX_NAME_LENGTH = 255;
const MAX_PATH_DEPTH = 256;
const LONE_SURROGATE = /\p{Surrogate}/u;

/** Splits a client's path, and settles "." and ".." (MS-FSCC 2.1.5). */
export function parsePath(path: string): ParsedPath {
  // Some clients separate with slashes, which no name can have. A stream's name is no path.
  const parts = (path.includes("/") ? path.replace(/^[^:]*/, (file) => file.replaceAll("/", "\\")) : path).split("\\");
  const last = parts.pop() ?? "";
  const suffix = last.includes(":") ? last.split(":") : [last];
  const leaf = suffix.shift() ?? "";
  parts.push(leaf);
  const components: string[] = [];
  for (const part of parts) {
    if (part === "..") {
      if (components.pop() === undefined) throw new SmbError(Status.OBJECT_PATH_SYNTAX_BAD);
    } else if (part !== "" && part !== ".") {
      if (hasForbiddenCharacter(part)) throw new SmbError(Status.OBJECT_NAME_INVALID);
      components.push(storable(part));
    }
  }
  if (components.length > MAX_PATH_DEPTH) throw new SmbError(Status.OBJECT_NAME_INVALID, "the path is too deep");
  if (suffix.length === 0)
    return { components, stream: undefined, directoryOnly: leaf === "" && components.length > 0 };

  const [stream = "", type, ...rest] = suffix;
  if (
    type?.toUpperCase() === "$INDEX_ALLOCATION" &&
    (stream === "" || stream.toUpperCase() === "$I30") &&
    rest.length === 0
  ) {
    return { components, stream: undefined, directoryOnly: true };
  }
  const valid = type === undefined ? stream !== "" : type.toUpperCase() === "$DATA" && rest.length === 0;
  if (!valid || stream.includes("/") || stream.includes("\0")) throw new SmbError(Status.OBJECT_NAME_INVALID);
  return { components, stream: storable(stream), directoryOnly: false };
}

/** Half of a surrogate pair has no UTF-8 form. */
function storable(name: string): string {
  if (name.length > MAX_NAME_LENGTH || LONE_SURROGATE.test(name)) throw new SmbError(Status.OBJECT_NAME_INVALID);
  return name;
}
