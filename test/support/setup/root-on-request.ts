/** Root stays the saved user id, for `withRoot`. Node has no call for that, so an addon of one line makes it. */
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { makeTempFolder } from "../process.ts";
import { withRoot } from "../root.ts";
import { leaveRoot } from "./leave-root.ts";

leaveRoot((uid) => {
  const folder = makeTempFolder();
  const addon = join(folder, "setresuid.node");
  const input = `#include <unistd.h>
    void *napi_register_module_v1(void *env, void *exports) { return setresuid(${uid}, ${uid}, 0) ? 0 : exports; }`;
  execFileSync("cc", ["-D_GNU_SOURCE", "-shared", "-fPIC", "-o", addon, "-xc", "-"], { input });
  process.dlopen({ exports: {} }, addon);
  if (process.getuid() !== uid) throw new Error(`this process cannot become uid ${uid}`);
  withRoot(() => rmSync(folder, { recursive: true }));
});
