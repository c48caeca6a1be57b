/** A disk path is relative to the share's root, and "" is the root itself. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

export function leafOf(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

export function childOf(path: string, name: string): string {
  return path === "" ? name : `${path}/${name}`;
}

/** Begins the name that a hard link has for a moment, before it replaces another. */
export const LINK_PREFIX = ".kubesmb-link-";
