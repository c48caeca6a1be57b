export { FileAction, NotifyFilter } from "./changes.ts";
export { Notifier } from "./notifier.ts";
export type { NotifyRequest } from "./watch.ts";
