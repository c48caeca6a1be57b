import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** After a restart, the clients that come back go first. */
const DELAY_MS = 1000;

/**
 * Loading code leaves 10 MB of garbage. Node 20 gives it back after some idle seconds. Later versions keep it unless
 * they are asked, which takes about 40 ms.
 */
export function trimHeapSoon(): void {
  setTimeout(() => {
    setFlagsFromString("--expose-gc");
    const collect = runInNewContext("gc") as (options: object) => void;
    collect({ type: "major", execution: "sync", flavor: "last-resort" });
  }, DELAY_MS).unref();
}
