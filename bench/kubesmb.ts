import type { ChildProcess } from "node:child_process";
import { chownSync } from "node:fs";
import { startTestServer } from "../test/support/server.ts";
import { serverUser } from "../test/support/user.ts";

export const USER = "alice";
export const PASSWORD = "Loopback-0nly";

export interface Server {
  name: string;
  port: number;
  process: ChildProcess;
}

/** Starts the built server on loopback. Its manifest goes in `scratch`. */
export async function startKubesmb(
  scratch: string,
  shares: Record<string, { folder: string; fields?: object }>,
  protocol: object,
  launch: { wrapper?: string[]; node?: string; warmUp?: boolean } = {},
): Promise<Server & { log: () => string }> {
  const named = Object.entries(shares);
  for (const [, { folder }] of named) chownSync(folder, serverUser.uid, serverUser.gid);
  const server = await startTestServer({
    scratch,
    warmUp: true,
    ...launch,
    server: { protocol },
    users: [{ name: USER, password: PASSWORD }],
    shares: Object.fromEntries(named.map(([name, { fields }]) => [name, { ...fields, storage: { claimName: name } }])),
    volumes: Object.fromEntries(named.map(([name, { folder }]) => [name, folder])),
  });
  return { name: "kubesmb", port: server.port, process: server.process, log: () => server.output };
}
