import { release } from "node:os";

/** Called before the addon loads, so that the wrong system is explained and does not fail obscurely. */
export function checkPlatform(): void {
  if (process.platform === "linux") return;
  throw new Error(
    `the server needs Linux 5.6 or later, and this is ${process.platform} ${release()}: run it in a container, a virtual machine or WSL 2 (validate and render work here)`,
  );
}
