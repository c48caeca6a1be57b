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
  const text = path.includes("/") ? path.replace(/^[^:]*/, (file) => file.replaceAll("/", "\\")) : path;
  const components: string[] = [];
  let start = 0;
  for (let end = text.indexOf("\\"); end >= 0; start = end + 1, end = text.indexOf("\\", start)) {
    addComponent(components, text.slice(start, end));
  }
  const colon = text.indexOf(":", start);
  const leaf = text.slice(start, colon < 0 ? text.length : colon);
  addComponent(components, leaf);
  if (components.length > MAX_PATH_DEPTH) throw new SmbError(Status.OBJECT_NAME_INVALID, "the path is too deep");
  if (colon < 0) return { components, stream: undefined, directoryOnly: leaf === "" && components.length > 0 };

  const [stream = "", type, ...rest] = text.slice(colon + 1).split(":");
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

function addComponent(components: string[], part: string): void {
  if (part === "..") {
    if (components.pop() === undefined) throw new SmbError(Status.OBJECT_PATH_SYNTAX_BAD);
  } else if (part !== "" && part !== ".") {
    if (hasForbiddenCharacter(part)) throw new SmbError(Status.OBJECT_NAME_INVALID);
    components.push(storable(part));
  }
}

/** Half of a surrogate pair has no UTF-8 form. */
function storable(name: string): string {
  if (name.length > MAX_NAME_LENGTH || LONE_SURROGATE.test(name)) throw new SmbError(Status.OBJECT_NAME_INVALID);
  return name;
}
