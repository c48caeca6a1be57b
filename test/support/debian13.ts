import { join } from "node:path";
import { projectRoot } from "./process.ts";

/** A command line that runs a program of Debian 13, such as Samba 4.22's, as root. It sees `folders` of this machine. */
export function inDebian13(folders: string[], ...command: string[]): [string, ...string[]] {
  return [join(projectRoot, "test/support/debian13"), ...folders.flatMap((it) => ["--with", it]), ...command];
}
