export * from "./disk-text.ts";
export * from "./fold.ts";
export * from "./mapping.ts";
export * from "./path.ts";
export * from "./patterns.ts";
export * from "./reserved.ts";
export * from "./short-name.ts";
export * from "./wildcard.ts";
