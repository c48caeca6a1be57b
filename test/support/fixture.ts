import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { afterAll, afterEach, beforeAll } from "vitest";
import { type ServerOptions, startTestServer, type TestServer } from "./server.ts";
import { connectShare, type Smb2Tree } from "./smb2-client.ts";

/** One server for the enclosing tests. The clients that a test connects are disconnected after it. */
export function useServer(options: ServerOptions = {}) {
  const trees: Smb2Tree[] = [];
  const fixture = {
    server: undefined as unknown as TestServer,
    async connect(how?: Parameters<typeof connectShare>[1]) {
      const tree = await connectShare(fixture.server, how);
      trees.push(tree);
      return tree;
    },
    /** Writes files as another process would. A path that ends in a slash is a folder. */
    put(...paths: string[]) {
      for (const path of paths) {
        mkdirSync(dirname(fixture.server.path(`${path}x`)), { recursive: true });
        if (!path.endsWith("/")) writeFileSync(fixture.server.path(path), path);
      }
    },
  };
  beforeAll(async () => {
    fixture.server = await startTestServer(options);
  });
  afterEach(() => {
    for (const tree of trees.splice(0)) tree.client.disconnect();
  });
  afterAll(() => fixture.server?.stop());
  return fixture;
}
