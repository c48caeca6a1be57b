/** What IPC$ serves: RPC over named pipes, and the older remote administration protocol of SMB1. */
export { openPipe, type Pipe } from "./pipe.ts";
export { rap } from "./rap.ts";
export { configShownTo } from "./shown-config.ts";
