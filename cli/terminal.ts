import { closeSync } from "node:fs";
import { isatty } from "node:tty";

const STDOUT = 1;
const onTerminal = [0, 1, 2].filter(isatty);

/** True once the window or the ssh session that shows the log has closed. */
export function hasLostTerminal(): boolean {
  return onTerminal.includes(STDOUT) && !isatty(STDOUT);
}

/** Node restores a terminal's settings as it exits, and aborts if that terminal is gone and still open. */
export function exitCleanly(): never {
  process.on("exit", () => {
    for (const fd of onTerminal) if (!isatty(fd)) closeSync(fd);
  });
  process.exit();
}
