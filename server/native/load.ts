import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** Loads what scripts/build-addon.js built. `KUBESMB_ADDONS` names the folder of another build, such as a sanitized one. */
export function loadAddon(name: "system" | "cipher"): unknown {
  // The tests run this file from the sources, which are one folder less deep.
  const usual = new URL(import.meta.url.endsWith(".ts") ? "../../dist/native" : "../../native", import.meta.url);
  const path = join(process.env.KUBESMB_ADDONS ?? fileURLToPath(usual), `${name}-linux-${process.arch}.node`);
  if (!existsSync(path)) {
    throw new Error(
      `this copy of kubesmb has no addon for ${process.arch}: install a C compiler and run "npm run build"`,
    );
  }
  return createRequire(import.meta.url)(path);
}
