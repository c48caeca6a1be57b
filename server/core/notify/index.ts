export { FileAction, filterForName, NotifyFilter } from "./changes.ts";
export { Notifier } from "./notifier.ts";
