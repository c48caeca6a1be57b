/** What can be done with an open file. Each function checks the open's rights, and tells whoever has to know. */
export * from "./data.ts";
export * from "./delete.ts";
export * from "./link.ts";
export * from "./locking.ts";
export * from "./metadata.ts";
export * from "./rename.ts";
export * from "./streams.ts";
export type { NewName } from "./new-name.ts";
