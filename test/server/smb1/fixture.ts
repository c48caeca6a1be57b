import { mkdirSync, writeFileSync } from "node:fs";
import { afterEach } from "vitest";
import { serverForAll } from "../../support/fixture.ts";
import { until } from "../../support/process.ts";
import { type ServerOptions } from "../../support/server.ts";
import { connectSmb1, SMB1, type Smb1Client } from "../../support/smb1-client.ts";

/** One server for a test file. The clients of a test are disconnected after it. */
export function smb1Fixture(options: ServerOptions = {}) {
  const clients: Smb1Client[] = [];
  let folders = 0;
  const fixture = {
    server: serverForAll({ server: SMB1, ...options }),
    connect: async (clientOptions?: Parameters<typeof connectSmb1>[1]) => {
      const client = await connectSmb1(fixture.server, clientOptions);
      clients.push(client);
      return client;
    },
    /** A new folder with these files, each of which holds its own name. */
    folder: (names: string[] = []) => {
      const folder = `f${folders++}`;
      mkdirSync(fixture.server.path(folder));
      for (const name of names) writeFileSync(fixture.server.path(folder, name), name);
      return folder;
    },
    odirsReach: (count: number) =>
      until(`there are ${count} odirs`, async () => (await fixture.server.metric("kubesmb_odirs")) === count),
  };
  afterEach(() => clients.splice(0).forEach((client) => client.disconnect()));
  return fixture;
}

export const numbered = (count: number) => Array.from({ length: count }, (_, index) => `N${index}.TXT`).sort();
