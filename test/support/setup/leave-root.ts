/** Makes a test process that is root the server's user, so that all it starts and all it writes are that user's. */
import { rmSync } from "node:fs";
import { afterAll } from "vitest";
import { makeTempFolder } from "../process.ts";
import { isRoot, serverUser } from "../user.ts";

export function leaveRoot(setUid: (uid: number) => void): void {
  if (!isRoot()) return;
  process.setgroups([]);
  process.setgid(serverUser.gid);
  setUid(serverUser.uid);
  const home = makeTempFolder();
  process.env.HOME = home;
  afterAll(() => rmSync(home, { recursive: true, force: true }));
}
