export interface User {
  /** As spelled in the config. */
  readonly name: string;
  readonly kind: "user" | "guest" | "anonymous";
}

export function isSameUser(a: User, b: User): boolean {
  return a.kind === b.kind && a.name.toUpperCase() === b.name.toUpperCase();
}
