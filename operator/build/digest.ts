import { hash } from "node:crypto";

/** A copy with its keys in order. A replacer would do the same for `JSON.stringify`, more slowly. */
function sorted(value: unknown): unknown {
  if (value === null || typeof value !== "object" || value instanceof Date) return value;
  if (Array.isArray(value)) return value.map(sorted);
  const copy: Record<string, unknown> = {};
  for (const key of Object.keys(value).toSorted()) copy[key] = sorted((value as Record<string, unknown>)[key]);
  return copy;
}

/** A short hash that does not depend on the order of keys. Pods and StatefulSets keep it, so it must never change. */
export function digest(value: unknown): string {
  return hash("sha256", JSON.stringify(sorted(value))).slice(0, 16);
}
