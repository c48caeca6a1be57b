import { fileURLToPath } from "node:url";
import { start } from "./process.ts";
import type { TestUser } from "./server.ts";
import type { SmbclientTarget } from "./smbclient.ts";

const SCRIPT = fileURLToPath(new URL("hold-open.py", import.meta.url));

/** A client that keeps `file` open and locked, and `odirs` searches for "h*" unfinished, until it is stopped. */
export async function holdOpen({ host, port, share }: SmbclientTarget, user: TestUser, file: string, odirs: number) {
  const args = [host, port, share, user.name, user.password, file, odirs].map(String);
  const client = start("/usr/bin/python3", [SCRIPT, ...args]);
  await client.printed(/^holding$/m);
  return client;
}
