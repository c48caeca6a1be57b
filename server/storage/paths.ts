/** A disk path is relative to the share's root, and "" is the root itself. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, lastSlash(path)));
}

export function leafOf(path: string): string {
  return path.slice(lastSlash(path) + 1);
}

export function childOf(path: string, name: string): string {
  return path === "" ? name : `${path}/${name}`;
}

const SLASH = 0x2f;

/** `lastIndexOf` leaves compiled code, which takes longer than this loop. */
function lastSlash(path: string): number {
  let at = path.length - 1;
  while (at >= 0 && path.charCodeAt(at) !== SLASH) at--;
  return at;
}

/** Begins the name that a hard link has for a moment, before it replaces another. */
export const LINK_PREFIX = ".kubesmb-link-";
