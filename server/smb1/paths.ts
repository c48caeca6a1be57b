import type { Query } from "../core/services/searches/entry.ts";
import { toDosPattern } from "../names/index.ts";
import type { Request } from "./request.ts";

export function splitPath(path: string): { folder: string; leaf: string } {
  const end = path.lastIndexOf("\\");
  return { folder: path.slice(0, Math.max(0, end)), leaf: path.slice(end + 1) };
}

/** The search that a path's last component asks for. */
export function queryOf(request: Request, leaf: string, searchAttributes: number): Query {
  const pattern = request.connection.dialect === "NT1" ? leaf : toDosPattern(leaf);
  request.label.pattern = pattern;
  return { pattern, searchAttributes, shortNamesOnly: !request.knowsLongNames };
}
