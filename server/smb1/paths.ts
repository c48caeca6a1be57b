import type { Query } from "../core/services/searches/entry.ts";
import { toDosPattern } from "../names/index.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Request } from "./request.ts";

export function splitPath(path: string): { folder: string; leaf: string } {
  const end = path.lastIndexOf("\\");
  return { folder: path.slice(0, Math.max(0, end)), leaf: path.slice(end + 1) };
}

/**
 * Windows settles "..", and takes "." for a name that nothing can have. Opens and searches ask only if a path ends in it,
 * so that a device which was set up with ".\scans" goes on storing its files.
 */
export function refuseDot(path: string): void {
  const parts = path.split("\\").filter((part) => part !== "");
  const at = parts.indexOf(".");
  if (at >= 0) throw new SmbError(at === parts.length - 1 ? Status.OBJECT_NAME_INVALID : Status.OBJECT_PATH_NOT_FOUND);
}

export function endsInDot(path: string): boolean {
  return path.split("\\").findLast((part) => part !== "") === ".";
}

/** The search that a path's last component asks for. */
export function queryOf(request: Request, leaf: string, searchAttributes: number): Query {
  const pattern = request.connection.dialect === "NT1" ? leaf : toDosPattern(leaf);
  request.label.pattern = pattern;
  return { pattern, searchAttributes, shortNamesOnly: !request.knowsLongNames };
}
